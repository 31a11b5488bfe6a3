import { checkInteger, describe, isBytes, wrongType } from '../../arguments.js';
import { ClosedError, HttpStatusError, UnsupportedError } from '../../errors.js';
import { Cancellation } from '../../io/cancellation.js';
import { isBlob } from '../../io/input.js';
import { eventDecoder, type EventStreamState, type ServerSentEvent } from './event-decoder.js';
import { checkCallback } from '../callbacks.js';
import { sleep } from '../signals.js';
import { checkExchange, Exchange, type ExchangeOptions } from './exchange.js';
import { checkHeaderValue, encodeHeaderText, essenceOf } from './header-text.js';
import { interruptible } from './interruptible.js';

const EVENT_STREAM = 'text/event-stream';
// However short a delay the server asked for, one that is down is not called in a tight loop.
const FIRST_BACKOFF_MILLIS = 50;
const LONGEST_BACKOFF_MILLIS = 30_000;

/** How `serverSentEvents` connects and reconnects. */
export interface ServerSentEventsOptions extends ExchangeOptions {
  /** The default is `'GET'`. */
  method?: string;
  /** Sent again at each reconnection. */
  body?: string | Uint8Array<ArrayBuffer> | Blob | URLSearchParams;
  /** Sent as `Last-Event-ID`, until the server gives another. */
  lastEventId?: string;
  /** The wait before reconnecting, until the server gives another with `retry:`. The default is 3,000. */
  retryMillis?: number;
  /** How many attempts to reconnect may fail in a row. 0 never reconnects. By default no limit for GET, else 0. */
  maxRetries?: number;
  /** The most characters in one event, or one line. The default is 16,777,216. */
  maxEventLength?: number;
  /** Called before the wait for each reconnection. `error` is undefined if the server ended the stream. */
  onRetry?: (retry: { error: unknown; delayMillis: number }) => void;
}

/**
 * The events of a `text/event-stream`, across reconnections, until the server answers 204. It connects when the loop
 * starts, and leaving the loop closes the connection.
 *
 * @example
 * for await (const { type, data } of serverSentEvents('/prices', { signal })) console.log(type, data);
 */
export function serverSentEvents(
  url: string | URL,
  options: ServerSentEventsOptions = {},
): AsyncIterableIterator<ServerSentEvent, undefined> {
  const { method = 'GET', body, lastEventId = '', retryMillis = 3000, maxEventLength = 2 ** 24, onRetry } = options;
  // To repeat any other request could repeat its effect.
  const { maxRetries = /^GET$/i.test(method) ? Infinity : 0 } = options;
  checkExchange(url, options, maxRetries);
  checkInteger('retryMillis', retryMillis);
  checkInteger('maxEventLength', maxEventLength, 1);
  checkHeaderValue('lastEventId', lastEventId);
  checkCallback('onRetry', onRetry);
  if (!(
    body === undefined ||
    typeof body === 'string' ||
    isBytes(body) ||
    isBlob(body) ||
    body instanceof URLSearchParams
  )) {
    throw wrongType('body', 'a string, a Uint8Array, a Blob or URLSearchParams', body);
  }
  const ownHeaders = new Headers(options.headers);
  if (!ownHeaders.has('accept')) ownHeaders.set('accept', EVENT_STREAM);
  const state: EventStreamState = { lastEventId, retryMillis };
  const controller = new AbortController();
  const { signal } = controller;
  const cancellation = new Cancellation((reason) => controller.abort(reason));

  /** Gives false if the server wants no more requests. */
  async function connect(exchange: Exchange): Promise<boolean> {
    const headers = new Headers(ownHeaders);
    if (state.lastEventId) headers.set('last-event-id', encodeHeaderText(state.lastEventId));
    const response = await exchange.send({ method, headers, body });
    if (response.status === 204) return false;
    if (response.status !== 200) throw new HttpStatusError(response);
    const type = response.headers.get('content-type');
    if (essenceOf(type) === EVENT_STREAM) return true;
    throw new UnsupportedError(`${exchange.name} has the Content-Type ${describe(type)}, not ${EVENT_STREAM}`);
  }

  async function* events(): AsyncGenerator<ServerSentEvent, undefined> {
    const stopWatching = cancellation.watch(options.signal);
    // Until a connection has opened, a failure more likely means a wrong URL than a passing fault.
    let retryCount = Infinity;
    try {
      for (;;) {
        const exchange = new Exchange(url, { ...options, signal });
        let error: unknown;
        try {
          if (!(await connect(exchange))) return;
          retryCount = 0;
          const decode = eventDecoder(state, maxEventLength);
          for (let chunk; (chunk = await exchange.read());) {
            for (const event of decode(chunk)) {
              yield event;
              cancellation.check();
            }
          }
          if (maxRetries === 0) return;
        } catch (failure) {
          if (!exchange.isBroken || retryCount >= maxRetries) throw failure;
          error = failure;
        } finally {
          exchange.close();
        }
        const backoffMillis = Math.min(FIRST_BACKOFF_MILLIS * (2 ** retryCount++ - 1), LONGEST_BACKOFF_MILLIS);
        const delayMillis = Math.max(state.retryMillis, backoffMillis);
        onRetry?.({ error, delayMillis });
        await sleep(delayMillis, signal);
      }
    } finally {
      stopWatching();
    }
  }
  return interruptible(events(), () => cancellation.cancel(new ClosedError('The event stream is closed')));
}
