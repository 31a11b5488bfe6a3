import type { HttpRequestInit } from './chain.js';
import type { Settings } from './options.js';
import { adoptBody, gather, newRequest, type Payload, payloadOf, toPayload } from './request-body.js';
import { isWorkerd } from './runtime.js';

/** The arguments of a call, as they were when it was made, with the client's defaults. */
export interface Plan {
  readonly settings: Settings;
  readonly input: Request | string;
  readonly url: string;
  readonly init: RequestInit;
  readonly payload: Payload | undefined;
  readonly signal: AbortSignal | null | undefined;
  /** Kept apart from `init`, because a `Request` in Workers refuses `redirect: 'error'`. */
  readonly refusesRedirects: boolean;
}

/** Any other default header may be a credential, such as `X-Api-Key`. */
const HARMLESS_HEADER = /^(accept(-.*)?|cache-control|content-(type|language)|user-agent)$/;

/** The cache modes that a `Request` in Workers refuses, as directives. */
const CACHE_DIRECTIVES: Partial<Record<RequestCache, string>> = {
  reload: 'no-cache',
  'force-cache': 'max-stale',
  'only-if-cached': 'only-if-cached, max-stale',
};

/** Whether the default header `name` may go to any origin. */
export function isHarmless(name: string): boolean {
  return HARMLESS_HEADER.test(name);
}

/** Whether `value` is a `Request`, from this realm or another. */
export function isRequest(value: unknown): value is Request {
  return typeof value === 'object' && value !== null && 'url' in value && 'bodyUsed' in value;
}

/** Takes the arguments of `fetch`. It builds no `Request`, which the plainest calls never need. */
export function planCall(settings: Settings, target: Request | string | URL, given: HttpRequestInit): Plan {
  const { baseUrl } = settings;
  const request = isRequest(target) ? target : undefined;
  const url = isRequest(target) ? target.url : String(baseUrl ? new URL(target, baseUrl) : target);
  // The members of a `Request` are not its own properties, so they do not spread.
  const init = (isRequest(given) ? fieldsOf(given) : { ...given }) as RequestInit;
  const hasBody = init.body !== undefined && init.body !== null;
  const payload = hasBody ? toPayload(init.body) : request && replayablePayloadOf(request);
  const needsDirective = settings.cache && init.cache && isWorkerd();
  if (init.headers || payload || settings.headers.length > 0 || needsDirective) {
    const headers = (init.headers = new Headers(init.headers ?? request?.headers));
    const addDefault = (name: string, value?: string): unknown =>
      value && !headers.has(name) && headers.set(name, value);
    // The type that fetch gives to any string yields to the client's default. A multipart boundary must not.
    const isText = typeof init.body === 'string';
    if (!isText) addDefault('content-type', payload?.contentType);
    const isForeign = baseUrl && new URL(url).origin !== baseUrl.origin;
    for (const [name, value] of settings.headers) {
      if (name === 'content-type' && hasBody && !payload) continue;
      if (!isForeign || isHarmless(name)) addDefault(name, value);
    }
    if (isText) addDefault('content-type', payload?.contentType);
    if (needsDirective && init.cache !== 'no-store' && init.cache !== 'no-cache') {
      addDefault('cache-control', CACHE_DIRECTIVES[init.cache as RequestCache]);
      delete init.cache;
    }
  }
  if (settings.cache && init.cache === 'only-if-cached') init.mode ??= 'same-origin';
  if (settings.followRedirects === false && request?.redirect !== 'error') init.redirect ??= 'manual';
  const refusesRedirects = init.redirect === 'error' && isWorkerd();
  if (refusesRedirects) init.redirect = 'manual';
  if (request) Object.assign(init, { ...referrerOf(request), ...init });
  const signal = init.signal === undefined ? request?.signal : init.signal;
  return { settings, input: request ?? url, url, init, payload, signal, refusesRedirects };
}

function replayablePayloadOf(request: Request): Payload | undefined {
  const payload = payloadOf(request);
  return payload?.isOneShot ? undefined : payload;
}

function fieldsOf(request: Request): object {
  const fields: Record<string, unknown> = {};
  for (const name in request) fields[name] = request[name as keyof Request];
  return fields;
}

/** What a `Request` forgets when it is copied with any option. */
export function referrerOf({ referrer, referrerPolicy }: Request): RequestInit {
  return referrer === undefined ? {} : { referrer, referrerPolicy };
}

/** The request that enters the chain. */
export async function firstRequest({ input, init, payload }: Plan, signal: AbortSignal): Promise<Request> {
  if (!payload) return adoptBody(new Request(input, { ...init, signal }));
  return newRequest(input, { ...init, signal }, await gather(payload, signal));
}
