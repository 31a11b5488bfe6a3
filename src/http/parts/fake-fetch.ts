import { checkInteger, wrongType } from '../../arguments.js';
import { Buffer } from '../../buffer/buffer.js';
import type { ByteString } from '../../buffer/byte-string.js';
import type { Awaitable } from '../../closeable.js';
import { InvalidStateError } from '../../errors.js';
import { toSource } from '../../io/buffered-source.js';
import { Cancellation } from '../../io/cancellation.js';
import { isResponse } from '../../io/input.js';
import { ignore } from '../../io/promises.js';
import type { FetchFunction } from '../chain.js';
import { discard, setOrigin, withBody } from '../response.js';
import { observe } from '../observe.js';
import { sleep } from '../signals.js';

/** A request that a `FakeFetch` was given. */
export interface RecordedRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: Headers;
  /** Empty if there is none, and until all of it has arrived. */
  readonly body: ByteString;
  readonly signal: AbortSignal;
}

/** What a `FakeFetch` does with one request: gives the response, rejects with the error, or asks the function. */
export type FakeReply = Response | Error | ((request: RecordedRequest) => Awaitable<Response>);

/**
 * A scripted `fetch`, for tests. Requests take the queued replies in the order of their calls.
 *
 * @example
 * const fake = new FakeFetch().enqueue(Response.json({ id: 7 }));
 * await new HttpClient({ fetch: fake.fetch }).fetch('https://example.com/users/7');
 */
export class FakeFetch {
  readonly #requests: RecordedRequest[] = [];
  readonly #script: { reply: FakeReply; delayMillis: number }[] = [];
  // Node stops forwarding a signal to a Request that has been collected.
  readonly #originals: Request[] = [];

  /** Stands in for `fetch`. Works unbound. */
  readonly fetch: FetchFunction = async (input, init) => {
    const request = new Request(input, init);
    const { method, headers, signal } = request;
    const url = request.url.split('#')[0];
    signal.throwIfAborted();
    const recorded = { method, url, headers, signal, body: new Buffer().readByteString() };
    const number = this.#requests.push(recorded);
    this.#originals.push(request);
    const step = this.#script.shift();
    if (request.body) recorded.body = await readAll(request.body, signal);
    if (!step) throw new InvalidStateError(`FakeFetch has no reply queued for request ${number}: ${method} ${url}`);
    if (step.delayMillis > 0) await sleep(step.delayMillis, signal);
    const response = await answer(step.reply, recorded);
    if (method === 'HEAD') discard(response);
    const body = method === 'HEAD' || !response.body ? null : observe(response.body, {}, signal);
    return setOrigin(withBody(response, body), { url: response.url || url });
  };

  /** The requests so far, in the order of their calls. */
  get requests(): readonly RecordedRequest[] {
    return this.#requests;
  }

  /** How many queued replies no request has taken. */
  get pendingCount(): number {
    return this.#script.length;
  }

  /** Queues the reply to one request. It comes `delayMillis` after the request's body has arrived. */
  enqueue(reply: FakeReply, { delayMillis = 0 }: { delayMillis?: number } = {}): this {
    if (typeof reply !== 'function' && !isResponse(reply) && typeof reply?.message !== 'string') {
      throw wrongType('reply', 'a Response, an Error or a function', reply);
    }
    checkInteger('delayMillis', delayMillis);
    this.#script.push({ reply, delayMillis });
    return this;
  }
}

async function readAll(body: ReadableStream<Uint8Array>, signal: AbortSignal): Promise<ByteString> {
  const source = toSource(body, { signal });
  try {
    return await source.readByteString();
  } finally {
    await source.close();
  }
}

async function answer(reply: FakeReply, request: RecordedRequest): Promise<Response> {
  if (typeof reply !== 'function' && !isResponse(reply)) throw reply;
  const cancellation = new Cancellation(ignore);
  const stopWatching = cancellation.watch(request.signal);
  try {
    const response = await cancellation.race(typeof reply === 'function' ? reply(request) : reply);
    if (!isResponse(response)) throw wrongType("The result of FakeFetch's reply", 'a Response', response);
    if (response.type === 'error') throw new TypeError('fetch failed');
    if (response.bodyUsed || response.body?.locked) {
      throw new InvalidStateError(
        'FakeFetch was given a Response that has been used. Queue a new one for each request',
      );
    }
    return response;
  } finally {
    stopWatching();
  }
}
