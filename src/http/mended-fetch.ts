// Makes the bodies of Firefox's and WebKit's fetch end as they do elsewhere.
import { ignore } from '../io/promises.js';
import { namesIn } from './cache/fields.js';
import { type BodyObserver, observe } from './observe.js';
import { NO_BODY_STATUSES, withBody } from './response.js';
import { endsBodiesFaithfully } from './runtime.js';
import { watchSignal } from './signals.js';

type Fetch<Input> = (input: Input, init: RequestInit) => Response | Promise<Response>;

/**
 * Calls `fetch`. Left to itself, Firefox keeps the connection of a cancelled body open, WebKit hides the reason of an
 * abort, and WebKitGTK takes a connection that closes early for the end of the body.
 */
export function mendedFetch<Input extends Request | string>(
  fetch: Fetch<Input>,
  input: Input,
  init: RequestInit,
): Response | Promise<Response> {
  return endsBodiesFaithfully() ? fetch(input, init) : fetchAndWatch(fetch, input, init);
}

async function fetchAndWatch<Input extends Request | string>(
  fetch: Fetch<Input>,
  input: Input,
  init: RequestInit,
): Promise<Response> {
  const controller = new AbortController();
  const { signal } = controller;
  const stopWatching = init.signal ? watchSignal(init.signal, (reason) => controller.abort(reason)) : ignore;
  const response = await fetch(input, { ...init, signal });
  const isHead = (typeof input === 'string' ? init.method : input.method)?.toUpperCase() === 'HEAD';
  if (isHead || !response.body || NO_BODY_STATUSES.includes(response.status)) return response;
  const contentLength = knownLength(response);
  let byteCount = 0;
  const observer: BodyObserver = {
    onChunk: ({ length }) => void (byteCount += length),
    onEnd() {
      // The class of error that fetch has for a network failure.
      if (byteCount < contentLength) throw new TypeError(`The body ended after ${byteCount} of ${contentLength} bytes`);
      stopWatching();
    },
    onBreak(reason) {
      stopWatching();
      controller.abort(reason);
    },
  };
  return withBody(response, observe(response.body, observer, signal));
}

/** `Content-Length` if it surely counts the bytes that are read, or else 0. Another origin may hide an encoding. */
function knownLength({ type, headers }: Response): number {
  const exposed = namesIn(headers, 'access-control-expose-headers');
  const showsEncoding = type === 'basic' || exposed.includes('*') || exposed.includes('content-encoding');
  if (!showsEncoding || headers.has('content-encoding') || headers.has('transfer-encoding')) return 0;
  return Number(headers.get('content-length')) || 0;
}
