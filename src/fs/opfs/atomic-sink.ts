// Replaces a file by moving a finished draft onto it.
import { Buffer } from '../../buffer/buffer.js';
import { quietly } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import { TRANSFER_SIZE } from '../file-streams.js';
import { onPath } from './errors.js';
import { type Draft, fileOrNull, type Place, type Volume } from './volume.js';

/** A sink whose bytes take the place of the file at `place` when it is closed. */
export async function openAtomicSink(volume: Volume, place: Place, mustCreate: boolean): Promise<Sink> {
  await fileOrNull(place, mustCreate);
  return onPath(place.path, async () => {
    const draft = await volume.createDraft();
    try {
      return new AtomicSink({ volume, place, mustCreate, draft, output: await draft.file.createWritable() });
    } catch (error) {
      await draft.release();
      throw error;
    }
  });
}

interface Replacement {
  readonly volume: Volume;
  readonly place: Place;
  readonly mustCreate: boolean;
  readonly draft: Draft;
  readonly output: FileSystemWritableFileStream;
}

class AtomicSink implements Sink {
  readonly #replacement: Replacement;
  /** Each write to the browser is a round trip, so small ones are joined. */
  readonly #pending = new Buffer();
  #isAborted = false;

  constructor(replacement: Replacement) {
    this.#replacement = replacement;
  }

  write(source: Buffer, byteCount: number): Promise<void> {
    this.#pending.write(source, byteCount);
    return this.#send(TRANSFER_SIZE);
  }

  flush(): Promise<void> {
    return this.#send(1);
  }

  /** After a failure the buffered sink aborts this one, which removes the draft. */
  async close(): Promise<void> {
    const { volume, place, mustCreate, draft, output } = this.#replacement;
    await this.#send(1);
    await onPath(place.path, () => output.close());
    await volume.locked([place], async () => {
      await fileOrNull(place, mustCreate);
      if (!this.#isAborted) await volume.move(draft.file, place);
    });
    await draft.release();
  }

  async abort(): Promise<void> {
    const { draft, output } = this.#replacement;
    this.#isAborted = true;
    this.#pending.clear();
    await quietly(() => output.abort());
    await draft.release();
  }

  async #send(minimumSize: number): Promise<void> {
    const { place, output } = this.#replacement;
    while (this.#pending.size >= minimumSize) {
      const bytes = this.#pending.readByteArray(Math.min(this.#pending.size, TRANSFER_SIZE));
      await onPath(place.path, () => output.write(bytes));
    }
  }
}
