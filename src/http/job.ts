import type { Call } from './call.js';
import type { Settings } from './options.js';
import type { Plan } from './plan.js';
import { responseInfo, setOrigin, setResponseInfo } from './response.js';

/** What the stages of one running call share. */
export interface Job {
  readonly call: Call;
  readonly plan: Plan;
  readonly settings: Settings;
  /** Aborts when the call is cancelled or times out. */
  readonly signal: AbortSignal;
  /** The failures of the network. An interceptor's bug is a TypeError too, but is not worth a retry. */
  readonly transientErrors: Set<unknown>;
}

/** The rest of the chain. */
export type Send = (request: Request) => Promise<Response>;

/** Gives a URL and an info to a response that an interceptor made from nothing. */
export function withInfo(response: Response, request: Request): Response {
  withUrl(response, request.url);
  if (responseInfo(response)) return response;
  const now = Date.now();
  return setResponseInfo(response, { request, sentAtMillis: now, receivedAtMillis: now });
}

/** Gives `url`, less its fragment, to a response that has none. */
export function withUrl(response: Response, url: string): Response {
  return response.url ? response : setOrigin(response, { url: url.replace(/#.*/, '') });
}
