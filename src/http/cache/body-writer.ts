// Storing a body as its caller reads it.
import type { BufferedSink } from '../../io/buffered-sink.js';
import { ignore, quietly } from '../../io/promises.js';
import { startTimer } from '../../io/timer.js';
import { crc32 } from '../../pool/crc32.js';
import { BLOCK_SIZE, newId, type StoredBody, type Variant } from './format.js';
import type { Ticket } from './journal.js';
import type { Store } from './store.js';
import { whenIdle } from './waiting.js';

const DRAIN_MILLIS = 1000;

/** Where a body goes, and how it joins the variants of its URL. */
export interface Destination {
  readonly ticket: Ticket;
  readonly url: string;
  /** How long the body must be, if that is known. */
  readonly size: number | undefined;
  readonly place: (body: StoredBody, variants: Variant[]) => Variant[];
}

/** Writes one body, all or nothing, and releases its ticket. No method fails: it gives the body up. */
export class BodyWriter {
  readonly #store: Store;
  readonly #destination: Destination;
  readonly #body = { id: newId(), size: 0, checksums: [] as number[] };
  #sink: Promise<BufferedSink> | undefined;
  #stopIdleTimer = ignore;
  #isOver = false;

  constructor(store: Store, destination: Destination) {
    this.#store = store;
    this.#destination = destination;
    store.activity.releases.add(this.abandon);
    this.awaitReader();
  }

  /** Whether it has been stored or given up. */
  get isOver(): boolean {
    return this.#isOver;
  }

  /** Starts the time after which a body that nobody reads is given up. */
  awaitReader(): void {
    this.#stopIdleTimer();
    if (!this.#isOver) this.#stopIdleTimer = whenIdle(() => void this.abandon());
  }

  async write(chunk: Uint8Array): Promise<void> {
    if (this.#isOver || chunk.length === 0) return;
    const { fileSystem, maxSize, activity } = this.#store;
    const { ticket } = this.#destination;
    if (ticket.isVoid || activity.isClosed || this.#body.size + chunk.length > maxSize) return this.abandon();
    try {
      this.#count(chunk);
      this.#sink ??= fileSystem.sink(this.#store.bodyPath(ticket.key, this.#body.id), { atomic: true });
      await (await this.#sink).write(chunk);
    } catch {
      await this.abandon();
    }
  }

  async commit(): Promise<void> {
    const { ticket, url, size = this.#body.size, place } = this.#destination;
    if (this.#isOver || this.#store.activity.isClosed || size !== this.#body.size) return this.abandon();
    this.#end();
    const publish = async (variants: Variant[]): Promise<Variant[]> => {
      await (await this.#sink)?.close();
      this.#sink = undefined;
      return place(this.#body, variants);
    };
    const updated = this.#store.update(ticket, url, publish, this.#sink && this.#body.id);
    await this.#store.activity.track(updated.then(() => this.#release()));
  }

  readonly abandon = async (): Promise<void> => {
    if (this.#isOver) return;
    this.#end();
    await this.#store.activity.track(this.#release());
  };

  #end(): void {
    this.#isOver = true;
    this.#stopIdleTimer();
    this.#store.activity.releases.delete(this.abandon);
  }

  async #release(): Promise<void> {
    this.#store.release(this.#destination.ticket);
    await quietly(async () => (await this.#sink)?.abort());
  }

  #count(chunk: Uint8Array): void {
    const body = this.#body;
    for (let from = 0; from < chunk.length;) {
      const index = Math.floor(body.size / BLOCK_SIZE);
      const to = Math.min(chunk.length, from + (index + 1) * BLOCK_SIZE - body.size);
      body.checksums[index] = crc32(body.checksums[index] ?? 0, chunk, from, to);
      body.size += to - from;
      from = to;
    }
  }
}

/**
 * The bytes of `body`, which pass through `writer`. It ends only once they are stored, so the next request finds them.
 * With `drainsOnCancel` a cancel first reads on for a moment: nobody reads the body of a redirect.
 */
export function storingStream(
  body: ReadableStream<Uint8Array>,
  writer: BodyWriter,
  drainsOnCancel: boolean,
): ReadableStream<Uint8Array> {
  const reader = body.getReader();
  let isCancelled = false;
  // A body can fail while nobody reads it, as when its call is cancelled.
  reader.closed.catch(writer.abandon);

  async function next(): Promise<Uint8Array | undefined> {
    const { value } = await reader.read();
    await (value ? writer.write(value) : writer.commit());
    return value;
  }

  async function stop(reason: unknown): Promise<void> {
    // In this order, since a cancel makes a waiting read look like the end.
    await Promise.all([writer.abandon(), reader.cancel(reason).catch(ignore)]);
  }

  let pulled: Promise<unknown> | undefined;
  return new ReadableStream(
    {
      async pull(controller) {
        const chunk = await (pulled = next());
        writer.awaitReader();
        if (isCancelled) return;
        if (chunk) controller.enqueue(chunk);
        else controller.close();
      },
      async cancel(reason) {
        isCancelled = true;
        if (drainsOnCancel && !pulled) {
          const stopTimer = startTimer(DRAIN_MILLIS, () => void stop(reason));
          await quietly(async () => {
            for (let byteCount = 0; !writer.isOver && byteCount < BLOCK_SIZE;) byteCount += (await next())?.length ?? 0;
          });
          stopTimer();
        }
        await stop(reason);
      },
    },
    { highWaterMark: 0 },
  );
}
