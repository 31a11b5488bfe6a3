// The chain, in OkHttp's order: interceptors, follow-ups, cookies, the cache, network interceptors, the network.
import { wrongType } from '../arguments.js';
import { isResponse } from '../io/input.js';
import { quietly } from '../io/promises.js';
import type { Interceptor } from './chain.js';
import { emit } from './events.js';
import { followUp } from './follow-up.js';
import { type Job, type Send, withInfo } from './job.js';
import { sendToNetwork } from './network.js';
import type { CookieJar } from './options.js';
import { isRequest } from './plan.js';
import { adoptBody, copyRequest } from './request-body.js';
import { discard, responseInfo } from './response.js';
import { isBrowser } from './runtime.js';

/** Takes `request` through the whole chain. */
export function runChain(job: Job, request: Request): Promise<Response> {
  const { interceptors, networkInterceptors, cache, cookieJar, eventListener } = job.settings;
  let send = through(job, networkInterceptors, (request) => sendToNetwork(job, request));
  if (cache) send = through(job, [(chain) => cache.intercept(chain)], send);
  if (cache && eventListener) send = withCacheEvents(job, send);
  if (cookieJar && !isBrowser()) send = withCookies(cookieJar, send);
  return through(job, interceptors, (request) => followUp(job, request, send))(request);
}

function through(job: Job, interceptors: readonly Interceptor[], last: Send): Send {
  return interceptors.reduceRight<Send>((next, one) => (request) => intercept(job, one, request, next), last);
}

async function intercept(job: Job, interceptor: Interceptor, request: Request, next: Send): Promise<Response> {
  const received: Response[] = [];
  let hasFailed = false;
  async function proceed(given: Request): Promise<Response> {
    if (!isRequest(given)) throw wrongType('The argument of proceed', 'a Request', given);
    job.signal.throwIfAborted();
    const response = await next(await adoptBody(given, request));
    if (hasFailed) discard(response);
    else received.push(response);
    return response;
  }
  try {
    const response = await interceptor({ request, call: job.call, proceed });
    if (!isResponse(response)) throw wrongType("An interceptor's result", 'a Response', response);
    return withInfo(response, request);
  } catch (error) {
    hasFailed = true;
    for (const response of received) discard(response, error);
    throw error;
  }
}

function withCacheEvents({ call, settings: { eventListener } }: Job, send: Send): Send {
  return async (request) => {
    const response = await send(request);
    const { cacheResponse, networkResponse } = responseInfo(response) ?? {};
    if (!cacheResponse) emit(eventListener, 'cacheMiss', call);
    else emit(eventListener, networkResponse ? 'cacheConditionalHit' : 'cacheHit', call, response);
    return response;
  };
}

function withCookies(jar: CookieJar, send: Send): Send {
  return async (request) => {
    if (request.credentials === 'omit') return send(request);
    const cookie = request.headers.has('cookie') ? '' : await jar.getCookieString(request.url);
    // On a copy, so that the next hop asks the jar again.
    const sent = cookie ? copyRequest(request, {}) : request;
    if (cookie) sent.headers.set('cookie', cookie);
    const response = await send(sent);
    const { cacheResponse, networkResponse } = responseInfo(response) ?? {};
    // A stored response must not bring back a cookie that has changed since.
    const fresh = cacheResponse ? networkResponse : response;
    for (const header of fresh?.headers.getSetCookie() ?? []) await quietly(() => jar.setCookie(header, request.url));
    return response;
  };
}
