import type { Content } from '../io/content.js';
import type { BodyInit } from '../platform-types.js';
import type { Call } from './call.js';
import type { RequestBody } from './request-body.js';

/** What an interceptor is given: the request so far, and the rest of the way to the network. */
export interface Chain {
  readonly request: Request;
  readonly call: Call;
  /** Sends `request` on. Cancel the body of a response that you do not return. Works unbound. */
  readonly proceed: (request: Request) => Promise<Response>;
}

/** Observes, rewrites or answers a request. */
export type Interceptor = (chain: Chain) => Promise<Response> | Response;

/** The shape of the platform's `fetch`. */
export type FetchFunction = (input: Request | string | URL, init?: RequestInit) => Promise<Response>;

/** The options of `fetch`, with more kinds of body. */
export interface HttpRequestInit extends Omit<RequestInit, 'body'> {
  body?: BodyInit | Content | RequestBody | null;
  /** Accepted as `fetch` accepts it. The client sets it where a body needs it. */
  duplex?: 'half';
}
