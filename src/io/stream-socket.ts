import { wrongType } from '../arguments.js';
import { IoError } from '../errors.js';
import { checkTimeLimits, type WaitOptions } from './cancellation.js';
import { streamSource } from './chunk-source.js';
import { deliverChunks } from './output.js';
import { ignore } from './promises.js';
import { Socket } from './socket.js';

/** The two streams of a connection, as Workers' `connect()` and WebTransport give them. */
export interface SocketStreams {
  readable: ReadableStream<Uint8Array>;
  writable: WritableStream<Uint8Array>;
  /** Frees the connection. It is called once, when the socket is closed or cancelled, or has failed. */
  close?(): unknown;
}

/** Why a readable is cancelled after an orderly close. A socket at the other end of it can still close cleanly. */
class PeerClosedError extends IoError {}

/** A socket over a pair of web streams, which it locks. A signal or a time limit cancels the whole socket. */
export function toSocket(streams: SocketStreams, options?: WaitOptions): Socket {
  checkTimeLimits(options);
  const { readable, writable } = Object(streams) as SocketStreams;
  if (typeof readable?.getReader !== 'function') throw wrongType('readable', 'a ReadableStream', readable);
  if (typeof writable?.getWriter !== 'function') throw wrongType('writable', 'a WritableStream', writable);
  if (readable.locked || writable.locked) throw new TypeError('The streams of a socket must not be locked');
  const reader = readable.getReader();
  const writer = writable.getWriter();
  // The reader is taken here, since only its `closed` tells of a failure while nobody reads.
  const source = streamSource({ getReader: () => reader } as ReadableStream<Uint8Array>);
  // Workers' sockets report a failure through these too.
  const { opened, closed } = streams as { opened?: unknown; closed?: unknown };
  Promise.all([opened, closed]).catch(ignore);
  const isWorkersSocket = opened !== undefined && streams.close !== undefined;

  function free(reason: unknown): unknown {
    void source.close(reason);
    return streams.close?.();
  }
  function throwUnlessPeerClosed(error: unknown): void {
    if (!(error instanceof PeerClosedError)) throw error;
  }
  return new Socket(
    {
      source,
      sink: {
        write: (bytes, byteCount) => deliverChunks(bytes, byteCount, (chunk) => writer.write(chunk)),
        // Each write has waited for the stream already.
        flush: ignore,
        // A failed stream refuses to close with a TypeError, and keeps the cause in `closed`.
        close: () => writer.close().catch(() => writer.closed.catch(throwUnlessPeerClosed)),
      },
      destroy(cause) {
        const reset = resetBy(cause);
        // Workers cannot reset, and once the writable is aborted they keep the connection until the request ends.
        if (!isWorkersSocket) writer.abort(reset).catch(ignore);
        return free(reset);
      },
      release: () => free(new PeerClosedError('The peer has closed the connection')),
      watch(onFailure) {
        reader.closed.catch(onFailure);
        writer.closed.catch(throwUnlessPeerClosed).catch(onFailure);
      },
      // A Workers socket is TCP, where a byte that is yet to come can cost us ours.
      lingers: (peerIsSending) => peerIsSending || isWorkersSocket,
    },
    options,
  );
}

/** What the peer of a socket in the same program sees when that is cancelled. */
export function resetBy(cause: unknown): IoError {
  return new IoError('The connection was reset by the peer', { cause });
}
