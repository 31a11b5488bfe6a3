import type { Content } from '../io/content.js';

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

/** The length and replayability of the body of a request in a chain, or `undefined` if it has none. */
export declare function bodyOf(request: Request): Pick<RequestBody, 'contentLength' | 'isOneShot'> | undefined;

/**
 * A request like `request`, whose bytes pass through `wrap` each time that they are sent. `wrap` must not change their
 * count. Length and replayability are kept.
 */
export declare function wrapBody(
  request: Request,
  wrap: (stream: ReadableStream<Uint8Array>) => ReadableStream<Uint8Array>,
): Request;
