import { Socket as NetSocket } from 'node:net';
import { wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { segmentsOf } from '../buffer/byte-queue.js';
import { takeChunk } from '../buffer/handover.js';
import { SHARE_MINIMUM } from '../buffer/segment-list.js';
import type { Awaitable } from '../closeable.js';
import { checkTimeLimits, type WaitOptions } from '../io/cancellation.js';
import { ignore } from '../io/promises.js';
import { type Connection, Socket } from '../io/socket.js';
import { CHUNK_SIZE } from '../io/source.js';

// More than one of Node's reads, so that a reader that keeps up never pauses the socket.
const PAUSE_SIZE = 4 * CHUNK_SIZE;
// A shorter run is cheaper to copy and join with its neighbours than to send with a system call of its own.
const UNCOPIED_MINIMUM = 16 * 1024;

/** A socket over Node's TCP, TLS or Unix socket, which may still be connecting. It takes that over, and allows half-close. */
export function fromNodeSocket(socket: NetSocket, options?: WaitOptions): Socket {
  if (!(socket instanceof NetSocket)) throw wrongType('socket', 'a net.Socket or a tls.TLSSocket', socket);
  if (socket.readableEncoding) throw new TypeError(`socket must give bytes, but decodes ${socket.readableEncoding}`);
  checkTimeLimits(options);
  return new Socket(new NodeConnection(socket), options);
}

class NodeConnection implements Connection {
  readonly source: Connection['source'] = { read: (sink, byteCount) => this.#read(sink, byteCount) };
  readonly sink: Connection['sink'] = {
    write: (source, byteCount) => this.#write(source, byteCount),
    // Each write has waited for the operating system to take its bytes.
    flush: ignore,
    close: () => this.#end(),
  };

  readonly #socket: NetSocket;
  readonly #unread = new Buffer();
  #wakeReader = ignore;
  #hasEnded: boolean;
  #failure: Error | undefined;

  constructor(socket: NetSocket) {
    this.#socket = socket;
    this.#hasEnded = socket.readableEnded;
    socket.allowHalfOpen = true;
  }

  watch(onFailure: (error: unknown) => void): void {
    const socket = this.#socket;
    const fail = (error: Error): void => {
      if (this.#failure) return;
      this.#failure = error;
      // A paused socket holds bytes that came before the failure.
      socket.off('data', this.#accept);
      while (socket.readableLength > 0) {
        const chunk = socket.read() as Uint8Array | null;
        if (!chunk) break;
        this.#accept(chunk);
      }
      this.#wakeReader();
      onFailure(error);
    };
    const onClose = (): void => {
      if (socket.readableEnded && socket.writableFinished) return;
      fail(socket.errored ?? new Error('The socket was destroyed'));
    };
    socket.on('error', fail).on('close', onClose).on('data', this.#accept);
    socket.on('end', () => this.#confirmEnd());
    if (socket.destroyed) onClose();
    // A 'data' listener does not start a socket that was paused.
    else socket.resume();
  }

  destroy(): void {
    const socket = this.#socket;
    this.#unread.clear();
    // After `end` the bytes are complete, and libuv refuses to reset a socket that is shutting down.
    if (!socket.destroyed && !socket.connecting && !socket.writableEnded) reset(socket);
    socket.destroy();
  }

  release(): void {
    this.#unread.clear();
    this.#socket.destroy();
  }

  lingers(): boolean {
    return true;
  }

  readonly #accept = (chunk: Uint8Array): void => {
    if (chunk.length >= SHARE_MINIMUM) this.#unread.adopt(chunk);
    else this.#unread.write(chunk);
    if (this.#unread.size >= PAUSE_SIZE) this.#socket.pause();
    this.#wakeReader();
  };

  /** libuv reports a reset that arrives together with bytes as a clean end. An empty write brings the error out. */
  #confirmEnd(): void {
    const socket = this.#socket;
    const confirm = (error?: NodeJS.ErrnoException | null): void => {
      this.#hasEnded = error?.code !== 'ECONNRESET';
      this.#wakeReader();
    };
    // Behind a write that waits for the peer, the answer might never come.
    if (socket.writable && socket.writableLength === 0) socket.write(new Uint8Array(0), confirm);
    else confirm();
  }

  #read(sink: Buffer, byteCount: number): Awaitable<number> {
    if (this.#unread.size > 0) {
      const count = this.#unread.read(sink, byteCount);
      if (this.#unread.size === 0 && this.#socket.isPaused()) this.#socket.resume();
      return count;
    }
    if (this.#hasEnded) return -1;
    if (this.#failure) throw this.#failure;
    return new Promise<void>((resolve) => (this.#wakeReader = resolve)).then(() => {
      this.#wakeReader = ignore;
      return this.#read(sink, byteCount);
    });
  }

  /** Settles only when Node is done with every array, so an adopted one needs no copy. */
  async #write(source: Buffer, byteCount: number): Promise<void> {
    for (let remaining = byteCount; remaining > 0;) {
      const chunk = takeAdopted(source, remaining) ?? takeChunk(source, remaining);
      remaining -= chunk.length;
      await this.#complete((done) => this.#socket.write(chunk, done));
    }
  }

  #end(): Awaitable<void> {
    return this.#socket.writableFinished ? undefined : this.#complete((done) => this.#socket.end(done));
  }

  #complete(start: (done: (error?: Error | null) => void) => void): Promise<void> {
    const socket = this.#socket;
    return new Promise((resolve, reject) => {
      start((error) => {
        // Node calls back without an error for a write that `destroy` cut short.
        const isCutShort = socket.destroyed && !socket.writableEnded;
        if (error || isCutShort) reject(socket.errored ?? error ?? new Error('The socket was destroyed'));
        else resolve();
      });
    });
  }
}

/** Removes the first run of `source` without a copy, if it is long and is no part of the pool. */
function takeAdopted(source: Buffer, byteCount: number): Uint8Array | undefined {
  const { block, bytes, position, size } = segmentsOf(source).head!;
  const count = Math.min(size, byteCount);
  if (!block.isForeign || count < Math.min(UNCOPIED_MINIMUM, byteCount)) return undefined;
  source.skip(count);
  return count === bytes.length ? bytes : bytes.subarray(position, position + count);
}

/** Has the peer see a reset, where a plain close would pass for the end of the bytes. */
function reset(socket: NetSocket): void {
  try {
    socket.resetAndDestroy();
  } catch {
    // Only plain TCP has a public reset, and a Unix socket has none. TLS closes the TCP handle that lies beneath it.
    const tcp = (socket as { _handle?: { _parent?: { close: unknown; reset?: unknown } } })._handle?._parent;
    if (typeof tcp?.reset === 'function') tcp.close = tcp.reset;
  }
}
