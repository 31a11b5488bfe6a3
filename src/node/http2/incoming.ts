import type { Http2Stream } from 'node:http2';
import { type BodySource, joinChunks } from './response.js';
import { resumeStream } from './streams.js';

/** With this much unread, the stream's window stops being refilled. */
const HIGH_WATER_MARK = 64 * 1024;

/** What a body needs of its exchange. */
export interface BodyOwner {
  /** Called when `isAwaited` may have changed. */
  updateHold(): void;
  cancel(reason: unknown): void;
}

interface Waiter {
  resolve(chunks: Uint8Array[]): void;
  reject(reason: unknown): void;
  wantsAll: boolean;
}

/** The bytes of a response between their arrival and their reader. */
export class IncomingBody implements BodySource {
  readonly #owner: BodyOwner;
  readonly #signal: AbortSignal | undefined;
  #chunks: Uint8Array[] = [];
  #byteCount = 0;
  #paused: Http2Stream | undefined;
  #waiter: Waiter | undefined;
  #failure: { reason: unknown } | undefined;
  /** Whether the last byte has arrived. */
  isComplete = false;

  constructor(owner: BodyOwner, signal: AbortSignal | undefined) {
    this.#owner = owner;
    this.#signal = signal;
  }

  /** Whether a read waits for the network. */
  get isAwaited(): boolean {
    return this.#waiter !== undefined;
  }

  /** Whether it has neither ended nor been given to `readAll`, so that its reader could still walk away. */
  get canBeAbandoned(): boolean {
    return !this.isComplete && !this.#failure && !this.#waiter?.wantsAll;
  }

  /** Takes a chunk of `stream`. Gives whether more is wanted. */
  add(chunk: Uint8Array, stream: Http2Stream): boolean {
    if (this.#failure || chunk.length === 0) return true;
    this.#chunks.push(chunk);
    this.#byteCount += chunk.length;
    this.#settle();
    if (this.#waiter || this.#byteCount < HIGH_WATER_MARK) return true;
    this.#paused = stream;
    return false;
  }

  end(): void {
    if (this.#failure) return;
    this.isComplete = true;
    this.#settle();
  }

  /** Fails the read that follows the bytes in hand, unless they are the whole body. */
  fail(reason: unknown): void {
    if (this.isComplete) return;
    this.#failure ??= { reason };
    this.#settle();
  }

  async read(): Promise<Uint8Array<ArrayBuffer> | undefined> {
    const chunks = await this.#wait(false);
    return chunks.length > 0 ? joinChunks(chunks) : undefined;
  }

  readAll(): Promise<Uint8Array[]> {
    return this.#wait(true);
  }

  cancel(reason: unknown): void {
    this.#chunks = [];
    this.#byteCount = 0;
    // A server may go on reading an upload after its whole response, and that is not the reader's to stop.
    if (!this.isComplete) this.#owner.cancel(reason);
  }

  #wait(wantsAll: boolean): Promise<Uint8Array[]> {
    return new Promise((resolve, reject) => {
      this.#signal?.throwIfAborted();
      this.#waiter = { resolve, reject, wantsAll };
      this.#settle();
      this.#owner.updateHold();
      const paused = this.#paused;
      this.#paused = undefined;
      if (paused) resumeStream(paused);
    });
  }

  #settle(): void {
    const waiter = this.#waiter;
    if (!waiter) return;
    if (this.isComplete || (!waiter.wantsAll && this.#byteCount > 0)) waiter.resolve(this.#chunks);
    else if (this.#failure) waiter.reject(this.#failure.reason);
    else return;
    this.#chunks = [];
    this.#byteCount = 0;
    this.#waiter = undefined;
    this.#owner.updateHold();
  }
}

let abandoned: FinalizationRegistry<IncomingBody> | undefined;
let recent: Lease[] = [];

/**
 * A body as its reader holds it. The connection does not refer to this, so when the reader drops it, it is collected
 * and the stream is cancelled. Else the stream would count against the peer's limit for ever.
 */
export class Lease implements BodySource {
  readonly #body: IncomingBody;

  constructor(body: IncomingBody) {
    this.#body = body;
    // Most bodies are over within the turn, and need never be registered.
    if (recent.push(this) === 1) setImmediate(() => Lease.#registerRecent());
  }

  static #registerRecent(): void {
    abandoned ??= new FinalizationRegistry((body) => body.canBeAbandoned && body.cancel(undefined));
    for (const lease of recent) if (lease.#body.canBeAbandoned) abandoned.register(lease, lease.#body);
    recent = [];
  }

  read(): Promise<Uint8Array<ArrayBuffer> | undefined> {
    return this.#body.read();
  }

  readAll(): Promise<Uint8Array[]> {
    return this.#body.readAll();
  }

  cancel(reason: unknown): void {
    this.#body.cancel(reason);
  }
}
