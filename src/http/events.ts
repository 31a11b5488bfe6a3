import { quietly } from '../io/promises.js';
import type { Call } from './call.js';

/**
 * Hears what calls do, for metrics and tracing. Every method is optional, and what one throws is dropped. Do not read
 * the bodies. Later releases may add methods.
 */
export interface HttpEventListener {
  /** The call has left the queue, if it was in one. */
  callStart?(call: Call): unknown;
  /** A request goes to the network: once for each hop and retry, and never for a cache hit. */
  requestStart?(call: Call, request: Request): unknown;
  /** The headers of a response have come from the network. */
  responseStart?(call: Call, response: Response): unknown;
  /** A request got no response. It may yet be retried. */
  requestFailed?(call: Call, error: unknown): unknown;
  /** A redirect or a 401 is answered with `request`. */
  followUp?(call: Call, response: Response, request: Request): unknown;
  /** The request will be sent again after a wait. */
  retry?(call: Call, retryCount: number, delayMillis: number): unknown;
  /** The cache answered without waiting for the network. */
  cacheHit?(call: Call, response: Response): unknown;
  /** The cache held a response, and asked the network about it. */
  cacheConditionalHit?(call: Call, response: Response): unknown;
  /** The cache held nothing of use. */
  cacheMiss?(call: Call): unknown;
  /** The body was read to its end or cancelled by its reader, after `byteCount` bytes. */
  callEnd?(call: Call, byteCount: number): unknown;
  /** The call failed or was cancelled, before the response or during its body. */
  callFailed?(call: Call, error: unknown): unknown;
}

/** Tells `listener` of an event. Nothing that it does can fail the call. */
export function emit<Name extends keyof HttpEventListener>(
  listener: HttpEventListener | undefined,
  name: Name,
  ...values: Parameters<Required<HttpEventListener>[Name]>
): void {
  if (listener?.[name]) void quietly(() => (listener[name] as (...values: unknown[]) => unknown)(...values));
}

/** Runs a user's callback. What it throws has no caller to go to, so it is logged: in Node a rethrow ends the process. */
export async function runCallback(callback: () => unknown): Promise<void> {
  try {
    await callback();
  } catch (error) {
    console.error(error);
  }
}
