import { Socket as NetSocket } from 'node:net';
import { wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { segmentsOf } from '../buffer/byte-queue.js';
import { MAXIMUM_COPY_SIZE } from '../buffer/handover.js';
import { SHARE_MINIMUM } from '../buffer/segment-list.js';
import type { Awaitable } from '../closeable.js';
import { checkTimeLimits, type WaitOptions } from '../io/cancellation.js';
import { ignore } from '../io/promises.js';
import { type Connection, Socket } from '../io/socket.js';
import { CHUNK_SIZE } from '../io/source.js';
import { destroyWithReset, revealResets } from './tcp-reset.js';

// More than one of Node's reads, so that a reader that keeps up never pauses the socket.
const PAUSE_SIZE = 4 * CHUNK_SIZE;
// A shorter run is cheaper to copy and join with its neighbours than to send with a system call of its own.
const UNCOPIED_MINIMUM = 4 * 1024;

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
    revealResets(socket);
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
    socket.on('end', () => {
      this.#hasEnded = true;
      this.#wakeReader();
    });
    if (socket.destroyed) onClose();
    // A 'data' listener does not start a socket that was paused.
    else socket.resume();
  }

  destroy(): void {
    this.#unread.clear();
    destroyWithReset(this.#socket);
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

  #read(sink: Buffer, byteCount: number): Awaitable<number> {
    if (this.#unread.size > 0) {
      // A chunk at a time, since one that is split may leave a part so short that it is copied.
      const { block, size } = segmentsOf(this.#unread).head!;
      const count = this.#unread.read(sink, block.isForeign ? Math.min(size, byteCount) : byteCount);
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
      const chunk = takeRun(source, remaining);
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

/** Removes a long adopted run as it is, or else a copy of the bytes before the next one: never a view of the pool. */
function takeRun(source: Buffer, byteCount: number): Uint8Array {
  const run = segmentsOf(source).scan(0, Math.min(byteCount, MAXIMUM_COPY_SIZE), (segment, from, _to, offset) => {
    const count = Math.min(segment.size, byteCount - offset);
    if (!segment.block.isForeign || count < Math.min(UNCOPIED_MINIMUM, byteCount)) return undefined;
    if (offset > 0) return source.readByteArray(offset);
    source.skip(count);
    return count === segment.bytes.length ? segment.bytes : segment.bytes.subarray(from, from + count);
  });
  return run ?? source.readByteArray(Math.min(byteCount, MAXIMUM_COPY_SIZE));
}
