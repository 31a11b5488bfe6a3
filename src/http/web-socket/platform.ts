// The platform's WebSocket, and how it differs by runtime.
import { UnsupportedError } from '../../errors.js';
import { quietly } from '../../io/promises.js';
import type { WebSocketConstructor } from './types.js';

/** The close codes of RFC 6455, section 7.4. Browsers send only 1000 and those from 3000, so ours are private ones. */
export const CloseCode = { normal: 1000, absent: 1005, abnormal: 1006, queueFull: 4413, cancelled: 4499 } as const;

/** The `readyState` from which a WebSocket drops, without a word, what it is given to send. */
export const CLOSING = 2;

/** What is used of a WebSocket. */
export interface PlatformWebSocket extends Pick<WebSocket, 'addEventListener' | 'binaryType' | 'close'> {
  readonly readyState: number;
  readonly protocol: string | null;
  /** Workers lack it. */
  readonly bufferedAmount?: number;
  /** Only `ws` calls `onSent`, and has the methods after this one. */
  send(data: string | Uint8Array, onSent?: () => void): void;
  terminate?(): void;
  pause?(): void;
  resume?(): void;
}

/** `given`, or else the global class, which is looked up at each call. */
export function findConstructor(given: WebSocketConstructor | undefined): WebSocketConstructor {
  const found = given ?? (globalThis.WebSocket as WebSocketConstructor | undefined);
  if (found) return found;
  throw new UnsupportedError(
    'This runtime has no WebSocket: give the client one, such as that of the "ws" package, as its WebSocket option',
  );
}

/** Ends a connection so that the peer cannot take it for complete. The standard has no way but a Close frame. */
export function abandon(platform: PlatformWebSocket): void {
  void quietly(() => (platform.terminate ? platform.terminate() : platform.close(CloseCode.cancelled, 'Cancelled')));
}

/** Workers with an older compatibility date leave it to us to answer a Close frame. Elsewhere this does nothing. */
export function answerClose(platform: PlatformWebSocket): void {
  void quietly(() => platform.close(CloseCode.normal));
}
