// The end of the chain: the calls of fetch.
import { ignore } from '../io/promises.js';
import { emit } from './events.js';
import { type Job, withUrl } from './job.js';
import { mendedFetch } from './mended-fetch.js';
import type { Settings } from './options.js';
import { type Plan, referrerOf } from './plan.js';
import { discard, NO_BODY_STATUSES, setResponseInfo, withBody, withoutBody } from './response.js';
import { isTransient } from './retry.js';
import { inflates, isBrowser } from './runtime.js';
import { untilAborted, watchSignal } from './signals.js';
import { openUpload } from './upload.js';
import { startReadTimer, watchStream } from './watch-stream.js';

/** The options of fetch that a `Request` does not show, and that every hop must get all the same. */
const HIDDEN_OPTIONS = ['dispatcher', 'priority'];

/** Whether redirects are left to fetch: a browser hides them, and `integrity` would be checked against each hop. */
function platformRedirects({ integrity }: RequestInit): boolean {
  return isBrowser() || !!integrity;
}

/** Sends one request, and gives its response as soon as the headers have come. */
export async function sendToNetwork(job: Job, request: Request): Promise<Response> {
  const { call, settings } = job;
  const { readTimeoutMillis, eventListener, fetch = globalThis.fetch } = settings;
  const controller = new AbortController();
  const { signal } = controller;
  const abort = (reason: unknown): void => controller.abort(reason);
  // Both live no longer than the call. An interceptor may have given the request a signal of its own.
  watchSignal(job.signal, abort);
  watchSignal(request.signal, abort);
  signal.throwIfAborted();

  let isWaiting = true;
  let hasBodyFailed = false;
  let stopTimer = ignore;
  const startWaiting = (): void => void (stopTimer = isWaiting ? startReadTimer(readTimeoutMillis, abort) : ignore);
  emit(eventListener, 'requestStart', call, request);
  const sentAtMillis = Date.now();
  let response: Response;
  let isSent = false;
  try {
    let isStreamed = false;
    const upload = await openUpload(request, {
      signal,
      isDirect: !settings.fetch,
      onStart: () => (isStreamed = true),
      onEnd: startWaiting,
      onFailure(error) {
        hasBodyFailed = !signal.aborted;
        abort(error);
      },
    });
    if (!isStreamed) startWaiting();
    const redirect = platformRedirects(request) ? request.redirect : 'manual';
    const init: Record<string, unknown> = { ...referrerOf(request), redirect, signal, ...upload };
    for (const name of HIDDEN_OPTIONS) if (name in job.plan.init) init[name] = job.plan.init[name as 'priority'];
    isSent = true;
    response = await untilAborted(signal, Promise.resolve(mendedFetch(fetch, request, init)), discard);
  } catch (error) {
    if (isSent && !hasBodyFailed && isTransient(error)) job.transientErrors.add(error);
    // Stops a body that is still being produced.
    abort(error);
    emit(eventListener, 'requestFailed', call, error);
    throw error;
  } finally {
    isWaiting = false;
    stopTimer();
  }
  if (readTimeoutMillis !== Infinity && response.body && !NO_BODY_STATUSES.includes(response.status)) {
    response = withBody(response, watchStream(response.body, { signal, readTimeoutMillis, onFailure: abort }));
  }
  response = receive(response, request.url, request.method, sentAtMillis, () => request);
  emit(eventListener, 'responseStart', call, response);
  return response;
}

/** Whether nothing in `settings` needs to see a `Request`, or a body, before there is a response. */
function isPlainClient(settings: Settings): boolean {
  const { interceptors, networkInterceptors, cache, cookieJar, eventListener, retry, readTimeoutMillis } = settings;
  const hasStages = interceptors.length + networkInterceptors.length > 0 || cache || cookieJar || retry;
  return !hasStages && !eventListener && readTimeoutMillis === Infinity;
}

/** Whether the first request of a call can go straight to fetch. */
export function isPlain({ settings, input, init }: Plan): boolean {
  return typeof input === 'string' && (init.body ?? undefined) === undefined && isPlainClient(settings);
}

/** Sends the first request of a plain call. It builds no `Request`, since fetch would only copy it. */
export async function sendPlain({ settings, url, init }: Plan, signal: AbortSignal | null): Promise<Response> {
  const { fetch = globalThis.fetch } = settings;
  const sentAtMillis = Date.now();
  const options = { ...init, signal };
  if (!platformRedirects(init) && /^(follow|error)$/.test(init.redirect ?? 'follow')) options.redirect = 'manual';
  const response = await mendedFetch(fetch, url, options);
  return receive(response, url, init.method, sentAtMillis, () => new Request(url, init));
}

function receive(
  fetched: Response,
  url: string,
  method: string | undefined,
  sentAtMillis: number,
  request: () => Request,
): Response {
  const receivedAtMillis = Date.now();
  const response = withUrl(withoutStaleHeaders(fetched, method), url);
  return setResponseInfo(response, () => {
    const times = { request: request(), sentAtMillis, receivedAtMillis };
    return { ...times, networkResponse: setResponseInfo(withoutBody(response), times) };
  });
}

/** Fetch inflates a body, but leaves the headers that describe it as it was sent. */
function withoutStaleHeaders(response: Response, method: string | undefined): Response {
  const contentEncoding = response.headers.get('content-encoding');
  if (!contentEncoding || method?.toUpperCase() === 'HEAD' || !inflates(contentEncoding)) return response;
  const headers = new Headers(response.headers);
  headers.delete('content-encoding');
  headers.delete('content-length');
  return withBody(response, response.body, { headers });
}
