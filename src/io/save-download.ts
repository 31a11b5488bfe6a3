// The route of `saveFile` that needs no picker.
import { fromPlatformError, QuotaError, UnsupportedError } from '../errors.js';
import type { Destination } from './save-destinations.js';
import { Spool, sweepSpools } from './save-spool.js';

const MEBIBYTE = 1024 * 1024;
/** Bytes wait in memory until there are this many, so a small download leaves nothing on disk. */
const SPOOL_PART_SIZE = 8 * MEBIBYTE;
/**
 * Full storage is a reason to export, so it must not stop one: with less room than this, memory takes up to this much.
 * That is settled at the start, because a file that meets the quota loses all that was written to it.
 */
const NO_ROOM_LIMIT = 512 * MEBIBYTE;

/** Some browsers read a download's URL only once the user has answered a prompt, and none says when it has. */
const URL_LIFETIME_MILLIS = 5 * 60_000;
/** Unlike a revoked URL, a deleted spool can break a download under way. So allow for a prompt, then a very slow disk. */
const spoolLifetimeMillis = (byteCount: number): number => 60 * 60_000 + Math.ceil(byteCount / MEBIBYTE) * 1000;

/** A download. It starts only when all the bytes are in hand, on disk wherever the browser allows. */
export class Download implements Destination {
  readonly method = 'download';
  readonly fileName: string;
  readonly #type: string;
  readonly #failure: string;
  /** The bytes in memory, which follow those in the spool. */
  #held: Blob[] = [];
  #heldByteCount = 0;
  #spool: Spool | undefined;
  #storage: 'usable' | 'missing' | 'full' = 'usable';
  #spooling: Promise<void> | undefined;

  constructor(fileName: string, type: string) {
    this.fileName = fileName;
    this.#type = type;
    this.#failure = `Could not save "${fileName}"`;
    if (typeof document === 'undefined') {
      throw new UnsupportedError(`${this.#failure}: saveFile needs a page, and there is no document here`);
    }
  }

  async append(part: Blob): Promise<void> {
    this.#held.push(part);
    this.#heldByteCount += part.size;
    if (this.#storage === 'full' && this.#heldByteCount > NO_ROOM_LIMIT) {
      throw new QuotaError(`${this.#failure}: the site's storage has no room for the download`);
    }
    await (this.#spooling = this.#keep(part));
  }

  async commit(signal: AbortSignal | undefined): Promise<void> {
    const { blob, lifetimeMillis } = await this.#finish().catch(this.#fail);
    await this.#confirmHeld(blob);
    signal?.throwIfAborted();
    const url = URL.createObjectURL(blob);
    Object.assign(document.createElement('a'), { href: url, download: this.fileName }).click();
    setTimeout(() => {
      URL.revokeObjectURL(url);
      void this.discard();
    }, lifetimeMillis);
  }

  async discard(): Promise<void> {
    // The input can fail while a part is being written, and that write may be the one that creates the spool.
    await Promise.allSettled([this.#spooling]);
    this.#held = [];
    await this.#spool?.delete();
  }

  async #keep(newPart: Blob): Promise<void> {
    await this.#confirmHeld(newPart);
    if (this.#storage !== 'usable' || this.#heldByteCount < SPOOL_PART_SIZE) return;
    await (this.#spool ? this.#spool.add(new Blob(this.#held)) : this.#startSpool()).catch(this.#fail);
    if (!this.#spool) return;
    this.#held = [];
    this.#heldByteCount = 0;
  }

  async #startSpool(): Promise<void> {
    await sweepSpools();
    this.#storage = 'full';
    if ((await freeByteCount()) < NO_ROOM_LIMIT) return;
    try {
      this.#spool = await Spool.start(new Blob(this.#held));
      this.#storage = this.#spool ? 'usable' : 'missing';
    } catch {
      // The estimate was wrong, and the storage is full after all.
    }
  }

  async #finish(): Promise<{ blob: Blob; lifetimeMillis: number }> {
    const rest = new Blob(this.#held, { type: this.#type });
    if (!this.#spool) return { blob: rest, lifetimeMillis: URL_LIFETIME_MILLIS };
    if (rest.size > 0) await this.#spool.add(rest);
    this.#held = [];
    const contents = await this.#spool.finish();
    const lifetimeMillis = spoolLifetimeMillis(contents.size);
    await this.#spool.keepFor(lifetimeMillis);
    return { blob: contents.slice(0, contents.size, this.#type), lifetimeMillis };
  }

  readonly #fail = (cause: unknown): never => {
    throw fromPlatformError(this.#failure, cause);
  };

  /** A Blob that the browser had no room for fails only when it is read, which would be after we reported success. */
  async #confirmHeld(blob: Blob): Promise<void> {
    try {
      await blob.slice(-1).arrayBuffer();
    } catch (cause) {
      throw new QuotaError(`${this.#failure}: the browser has no room to hold the download`, { cause });
    }
  }
}

/** What is left of the site's quota, or Infinity if the browser will not say. */
async function freeByteCount(): Promise<number> {
  try {
    const { quota = Infinity, usage = 0 } = await navigator.storage.estimate();
    return quota - usage;
  } catch {
    return Infinity;
  }
}
