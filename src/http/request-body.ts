import { checkInteger, wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { utf8Size } from '../buffer/utf8.js';
import { InvalidStateError, UnsupportedError } from '../errors.js';
import type { Content } from '../io/content.js';
import { bytesIn, cancelInput, isBlob, isInput } from '../io/input.js';
import { ignore } from '../io/promises.js';
import { checkBodyLength, contentStream } from './content-stream.js';
import { isBrowser, isWorkerd, takesStreams } from './runtime.js';

/** A request body that knows its type and length, and can be produced again for a retry or a redirect. */
export interface RequestBody {
  /** Sent as `Content-Type`, unless the request has that header. */
  readonly contentType?: string | undefined;
  /** In bytes. Content of any other length fails the call with `SIZE_MISMATCH`. */
  readonly contentLength?: number | undefined;
  /** Whether `content` may be called only once. Default: false. */
  readonly isOneShot?: boolean | undefined;
  /** Gives the bytes, anew each time that the request is sent. */
  content(): Content | Promise<Content>;
}

type Held = string | Uint8Array<ArrayBuffer> | Blob;
type Wrapper = (stream: ReadableStream<Uint8Array>) => ReadableStream<Uint8Array>;

/** A body as the client keeps it. */
export interface Payload extends RequestBody {
  /** The bytes, if they are in a form that fetch takes as it is. */
  readonly held?: Held | undefined;
  readonly wrap?: Wrapper | undefined;
  /** Whether only fetch can read it. A mere look at `request.body` would spoil it. */
  readonly isUnreadable?: boolean;
  /** Cancels a one-pass input that was never opened. */
  release?(reason: unknown): void;
}

/** A replayable body up to this size is gathered first. It then stays replayable in any `Request` made from its own. */
const GATHER_LIMIT = 1024 * 1024;

// A `Request` shows its body only as a stream, so what else is known about it is kept here.
const payloads = new WeakMap<Request, Payload>();

/** What is known about the body of `request`, if the client made it. */
export function payloadOf(request: Request): Payload | undefined {
  return payloads.get(request);
}

/** The length and replayability of the body of a request in a chain, or `undefined` if it has none. */
export function bodyOf(request: Request): Pick<RequestBody, 'contentLength' | 'isOneShot'> | undefined {
  return payloads.get(request) ?? (request.body ? { isOneShot: true } : undefined);
}

/**
 * A request like `request`, whose bytes pass through `wrap` each time that they are sent. `wrap` must not change their
 * count. Length and replayability are kept. A browser sends a replayable body as a Blob, so there `wrap` sees it
 * being gathered.
 */
export function wrapBody(request: Request, wrap: Wrapper): Request {
  const inner = payloads.get(request);
  if (!bodyOf(request) || inner?.isUnreadable) return request;
  if (inner && !inner.isOneShot) {
    const wrapBoth: Wrapper = (stream) => wrap(inner.wrap?.(stream) ?? stream);
    return copyRequest(request, {}, { ...inner, wrap: wrapBoth });
  }
  const content = (): Content => wrap(request.body as ReadableStream<Uint8Array>);
  return copyRequest(request, {}, { contentLength: inner?.contentLength, isOneShot: true, content });
}

function hold(held: Held, contentType?: string): Payload {
  const contentLength = typeof held === 'string' ? utf8Size(held) : isBlob(held) ? held.size : held.length;
  return { held, contentType, contentLength, isOneShot: false, content: () => held };
}

/** Takes a body as it is now. Gives `undefined` for what only the platform can encode, such as `FormData`. */
export function toPayload(body: unknown): Payload | undefined {
  if (typeof body === 'string') return hold(body, 'text/plain;charset=UTF-8');
  if (isBlob(body)) return hold(body, body.type);
  if (body instanceof URLSearchParams) return hold(String(body), 'application/x-www-form-urlencoded;charset=UTF-8');
  if (body instanceof Buffer) return hold(body.readByteArray());
  const bytes = ArrayBuffer.isView(body)
    ? new Uint8Array(body.buffer, body.byteOffset, body.byteLength)
    : bytesIn(body);
  if (bytes) return hold(new Uint8Array(bytes));
  if (typeof body === 'function' || isInput(body)) return once({ content: () => body as Content }, body);
  if (typeof (body as RequestBody).content === 'function') {
    const given = body as RequestBody;
    const { contentType, contentLength, isOneShot = false } = given;
    if (contentLength !== undefined) checkInteger('contentLength', contentLength);
    const payload = { contentType, contentLength, isOneShot, content: () => given.content() };
    return isOneShot ? once(payload) : payload;
  }
  // fetch would send "[object Object]".
  if ((body as object).toString === Object.prototype.toString && !(Symbol.toStringTag in (body as object))) {
    throw wrongType('body', 'text, bytes, a form, a stream, a function or a RequestBody', body);
  }
  return undefined;
}

function once(body: RequestBody, input?: unknown): Payload {
  let isSpent = false;
  const content = (): Content | Promise<Content> => {
    if (isSpent) throw spentBody();
    isSpent = true;
    return body.content();
  };
  const release = (reason: unknown): void => {
    if (!isSpent) cancelInput(input, reason);
    isSpent = true;
  };
  return { ...body, isOneShot: true, content, release };
}

/** The error for a one-pass body that is wanted again. */
export function spentBody(): InvalidStateError {
  return new InvalidStateError('The request body can be read only once, and it has been');
}

/** Gathers a replayable body if it is small, or if this is a browser, which streams only over HTTP/2 or not at all. */
export async function gather(payload: Payload, signal: AbortSignal): Promise<Payload> {
  const { held, isOneShot, contentType, contentLength } = payload;
  if (held !== undefined || isOneShot || !(isBrowser() || (contentLength ?? Infinity) <= GATHER_LIMIT)) return payload;
  const content = await payload.content();
  if (isBlob(content)) checkBodyLength(contentLength, content.size);
  const blob = isBlob(content)
    ? content
    : await toBlob(contentStream({ contentLength, content: () => content }, signal));
  return hold(blob, contentType);
}

/** All of `stream`. Read by hand, since `Response.blob` in a browser hides the reason of a failure. */
export async function toBlob(stream: ReadableStream<Uint8Array>): Promise<Blob> {
  const reader = stream.getReader();
  const parts: Blob[] = [];
  for (let step = await reader.read(); !step.done; step = await reader.read()) {
    parts.push(new Blob([step.value as Uint8Array<ArrayBuffer>]));
  }
  return new Blob(parts);
}

/** A new `Request` that sends `payload`. */
export function newRequest(input: Request | string, init: RequestInit, payload: Payload | undefined): Request {
  if (!payload) return new Request(input, init);
  if (payload.held === undefined && isBrowser() && !takesStreams()) {
    throw new UnsupportedError(
      'This browser cannot stream an upload. Give a Blob, or a RequestBody that is replayable',
    );
  }
  const body = payload.held ?? contentStream(payload);
  const request = new Request(input, { ...init, body, duplex: 'half' } as RequestInit);
  payloads.set(request, payload);
  return request;
}

const COPIED_FIELDS =
  'method headers signal redirect cache credentials integrity keepalive mode referrer referrerPolicy cf'.split(' ');

/**
 * A request like `request`, with `changes`. By default it has the same body, which a one-pass body then leaves
 * `request` for. A `payload` of null drops the body.
 */
export function copyRequest(
  request: Request,
  { url = request.url, ...changes }: RequestInit & { url?: string },
  payload?: Payload | null,
): Request {
  const init: Record<string, unknown> = {};
  for (const name of COPIED_FIELDS) init[name] = request[name as keyof Request];
  Object.assign(init, changes);
  if (payload !== undefined) return newRequest(url, init, payload ?? undefined);
  const known = payloads.get(request);
  if (known && !known.isOneShot) return newRequest(url, init, known);
  const copy = url === request.url ? new Request(request, init) : new Request(url, init);
  if (known) payloads.set(copy, known);
  return copy;
}

/**
 * Makes the body of a request that the client did not build replayable, if it was made from bytes in memory. One that
 * was made from a stream is left alone: `clone` would keep all of it. `parent` is the request it may have come from.
 */
export async function adoptBody(request: Request, parent?: Request): Promise<Request> {
  if (payloads.has(request) || /^(GET|HEAD)$/.test(request.method)) return request;
  if (request.bodyUsed) throw new TypeError('The body of the Request has already been read');
  const isForm = request.headers.get('content-type')?.startsWith('multipart/form-data');
  if (isForm && isBrowser() && !takesStreams()) return adoptForm(request);
  if (request.body === null) return request;
  const inherited = parent?.bodyUsed ? payloads.get(parent) : undefined;
  // A large Blob may be a file, which only a browser hands over without reading it.
  if (isBlob(inherited?.held) && inherited.held.size > GATHER_LIMIT && !isBrowser()) return request;
  let holder = request;
  if (isWorkerd()) {
    // Workers have no modes to probe with. What took over bytes in memory is taken to be no larger.
    if (inherited?.held === undefined) return request;
  } else {
    try {
      // The Fetch standard refuses this mode to a body made from a stream, and does so before it takes the body.
      holder = new Request(request, { method: 'POST', mode: 'no-cors', cache: 'default' });
    } catch {
      payloads.set(request, { isOneShot: true, content: () => request.body as Content });
      return request;
    }
  }
  const blob = await holder.blob();
  // Firefox does not show whether there is a body.
  if (blob.size === 0 && request.body === undefined) return copyRequest(request, {}, null);
  return copyRequest(request, {}, hold(blob.slice()));
}

/** WebKit sends a form that holds a file, but lets no script read it. There it is one-pass. */
async function adoptForm(request: Request): Promise<Request> {
  const blob = await request.clone().blob().catch(ignore);
  if (blob) return copyRequest(request, {}, hold(blob.slice()));
  payloads.set(request, { isOneShot: true, isUnreadable: true, content: () => request.body as Content });
  return request;
}
