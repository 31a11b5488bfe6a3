// Two things that the streams of node:http2 do not offer by themselves.
import type { Http2Stream } from 'node:http2';
import { addAbortSignal } from 'node:stream';
import { ignore } from '../../io/promises.js';

/** Takes the incoming side of a stream. */
export interface Receiver {
  /** `chunk` is a view of memory that other streams share. False withholds window updates until `resumeStream`. */
  onChunk(chunk: Uint8Array): boolean;
  /** The peer has sent END_STREAM. */
  onEnd(): void;
}

/**
 * Hands what arrives on `stream` to `receiver`, past the stream's own buffer. Its events will not do: it emits `end`
 * after a reset with NO_ERROR or a lost connection too, and it drops a whole response that is buffered when the
 * connection goes. Only a true end is pushed while the stream is still open.
 */
export function tapStream(stream: Http2Stream, receiver: Receiver): void {
  if (stream.readableLength > 0) receiver.onChunk(stream.read() as Uint8Array);
  const { push } = Object.getPrototypeOf(stream) as { push: (chunk: null) => boolean };
  stream.push = (chunk: Uint8Array | null): boolean => {
    if (chunk) return receiver.onChunk(chunk);
    if (!stream.closed && !stream.destroyed) receiver.onEnd();
    return push.call(stream, null);
  };
  stream.resume();
}

/** Lets the peer send more on a tapped stream. */
export function resumeStream(stream: Http2Stream): void {
  if (!stream.destroyed) stream._read(0);
}

/** Cuts a closed stream's ties to its receiver, so that keeping it keeps no body. */
export function untapStream(stream: Http2Stream): Http2Stream {
  stream.push = () => false;
  return stream.removeAllListeners().on('error', ignore);
}

/** Resets `stream` with CANCEL. Its `close` would first end an upload, which the peer would take to be whole. */
export function cancelStream(stream: Http2Stream): void {
  if (!stream.destroyed) addAbortSignal(AbortSignal.abort(), stream);
}
