import type { ClientHttp2Stream } from 'node:http2';
import { contentStream } from '../../http/content-stream.js';
import type { Payload } from '../../http/request-body.js';
import { isBlob } from '../../io/input.js';
import { ignore } from '../../io/promises.js';

/** How much of a one-pass body is kept, in case the server turns the request away unprocessed. */
const KEEP_LIMIT = 1024 * 1024;
/** What waits in a write counts against the memory of the whole session, so large chunks go in pieces. */
const WRITE_SIZE = 256 * 1024;

type Chunk = Promise<Uint8Array | undefined>;

/** The body of a request, across each attempt to send it. */
export class Upload {
  readonly payload: Payload;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  // Promises, since an attempt may end while its read still waits, and those bytes belong to the next one.
  #kept: Chunk[] | undefined = [];
  #keptByteCount = 0;

  constructor(payload: Payload) {
    this.payload = payload;
  }

  /** Whether every byte can still be sent from the start. */
  get canRestart(): boolean {
    return !this.payload.isOneShot || this.#kept !== undefined;
  }

  /** Writes the body and ends `stream`, unless that closes first. On a failure it leaves `stream` unended. */
  async writeTo(stream: ClientHttp2Stream): Promise<void> {
    const { held, contentLength = Infinity } = this.payload;
    if (held !== undefined && !isBlob(held) && contentLength <= WRITE_SIZE) return void stream.end(held);
    const next = this.#open();
    let wake = ignore;
    stream.on('drain', () => wake()).on('close', () => wake());
    const isOpen = (): boolean => !stream.closed && !stream.destroyed;
    for (let chunk; isOpen() && (chunk = await next());) {
      for (let offset = 0; offset < chunk.length && isOpen(); offset += WRITE_SIZE) {
        if (stream.write(chunk.subarray(offset, offset + WRITE_SIZE))) continue;
        await new Promise<void>((resolve) => (wake = resolve));
      }
    }
    if (isOpen()) stream.end();
  }

  /** The body in a form that any fetch takes. */
  toBodyInit(): BodyInit {
    const { held } = this.payload;
    // As a Blob, to which fetch adds no Content-Type of its own.
    if (held !== undefined) return typeof held === 'string' ? new Blob([held]) : held;
    const next = this.#open();
    return new ReadableStream<Uint8Array>(
      {
        async pull(controller) {
          const chunk = await next();
          if (chunk) controller.enqueue(chunk);
          else controller.close();
        },
        cancel: (reason) => this.cancel(reason),
      },
      { highWaterMark: 0 },
    );
  }

  /** Stops whatever produces the body. */
  cancel(reason: unknown): void {
    this.#kept = undefined;
    this.#reader?.cancel(reason).catch(ignore);
    this.payload.release?.(reason);
  }

  /** Gives the function that reads the chunks, from the first. */
  #open(): () => Chunk {
    const { isOneShot } = this.payload;
    if (!isOneShot) this.#reader?.cancel().catch(ignore);
    if (!isOneShot || !this.#reader) this.#reader = contentStream(this.payload).getReader();
    const reader = this.#reader;
    const earlier = [...(this.#kept ?? [])].reverse();
    return () => {
      if (earlier.length > 0) return earlier.pop()!;
      // Only now, as one more is wanted, so that an attempt that ends during a read loses nothing.
      if (this.#keptByteCount > KEEP_LIMIT) this.#kept = undefined;
      const chunk = reader.read().then(({ value }) => {
        this.#keptByteCount += value?.length ?? 0;
        return value;
      });
      if (isOneShot) this.#kept?.push(chunk);
      return chunk;
    };
  }
}
