import { IoError } from '../errors.js';
import { checkTimeLimits, type WaitOptions } from './cancellation.js';
import { Pipe } from './pipe.js';
import { Socket } from './socket.js';
import { CHUNK_SIZE } from './source.js';
import { resetBy } from './stream-socket.js';

/** The options of `socketPair`. The signal and the time limits apply to both sockets. */
export interface SocketPairOptions extends WaitOptions {
  /** The most bytes that wait in each direction, beyond the sockets' own buffers. 64 KiB by default. */
  maxBufferSize?: number;
}

/** Two sockets in memory, each of which reads what the other writes. */
export function socketPair({ maxBufferSize = CHUNK_SIZE, ...options }: SocketPairOptions = {}): [Socket, Socket] {
  checkTimeLimits(options);
  const pipes = [new Pipe(maxBufferSize), new Pipe(maxBufferSize)];
  const failureListeners: ((error: unknown) => void)[] = [];
  const isReleased = [false, false];

  function open(side: number): Socket {
    const peer = 1 - side;
    const { sink } = pipes[peer];
    return new Socket(
      {
        source: pipes[side].source,
        sink: {
          write: async (bytes, byteCount) => {
            try {
              await sink.write(bytes, byteCount);
            } catch (cause) {
              throw isReleased[peer] ? new IoError('The peer has closed the connection', { cause }) : cause;
            }
          },
          flush() {},
          close: () => (isReleased[peer] ? undefined : sink.close()),
        },
        destroy(cause) {
          const reset = resetBy(cause);
          for (const pipe of pipes) pipe.cancel(reset);
          // A turn later, so that a signal that both sockets share reaches the peer first.
          queueMicrotask(() => failureListeners[peer](reset));
        },
        release() {
          isReleased[side] = true;
          return pipes[side].source.close();
        },
        watch: (onFailure) => (failureListeners[side] = onFailure),
        lingers: (peerIsSending) => peerIsSending,
      },
      options,
    );
  }
  return [open(0), open(1)];
}
