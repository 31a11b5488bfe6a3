// The route of `saveFile` that needs no picker.
import { fromPlatformError, QuotaError, UnsupportedError } from '../errors.js';
import type { Destination } from './save-destinations.js';
import { Spool } from './save-spool.js';

const MEBIBYTE = 1024 * 1024;
/**
 * Bytes wait in memory until there are this many. A spool is many parts and not one file, because a file that meets the
 * quota loses all that was written to it.
 */
const SPOOL_PART_SIZE = 8 * MEBIBYTE;
/** Full storage is a reason to export, so it must not stop one. But past this much, an error beats a crashed tab. */
const OVERFLOW_LIMIT = 1024 * MEBIBYTE;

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
  /** The contents are `#stored`, which are in the spool, and then `#held`, which are in memory. */
  #stored: Blob[] = [];
  #held: Blob[] = [];
  #heldByteCount = 0;
  #spool: Spool | undefined;
  #storage: 'usable' | 'missing' | QuotaError = 'usable';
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
    if (this.#storage instanceof QuotaError && this.#heldByteCount > OVERFLOW_LIMIT) throw this.#storage;
    await (this.#spooling = this.#keep(part));
  }

  async commit(signal: AbortSignal | undefined): Promise<void> {
    const blob = new Blob([...this.#stored, ...this.#held], { type: this.#type });
    const spool = this.#spool;
    const lifetimeMillis = spool ? spoolLifetimeMillis(blob.size) : URL_LIFETIME_MILLIS;
    try {
      // The site's storage may have been cleared meanwhile.
      for (const part of this.#stored) await readLastByte(part);
      await spool?.keepFor(lifetimeMillis);
    } catch (cause) {
      throw fromPlatformError(this.#failure, cause);
    }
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
    this.#stored = [];
    this.#held = [];
    await this.#spool?.delete();
  }

  async #keep(newPart: Blob): Promise<void> {
    await this.#confirmHeld(newPart);
    if (this.#storage !== 'usable' || this.#heldByteCount < SPOOL_PART_SIZE) return;
    try {
      await this.#spoolHeld();
    } catch (cause) {
      const error = fromPlatformError(this.#failure, cause);
      if (!(error instanceof QuotaError)) throw error;
      this.#storage = new QuotaError(`${this.#failure}: the site's storage has no room for the download`, { cause });
    }
  }

  async #spoolHeld(): Promise<void> {
    const part = new Blob(this.#held);
    const result = this.#spool ? { spool: this.#spool, stored: await this.#spool.add(part) } : await Spool.start(part);
    if (!result) {
      this.#storage = 'missing';
      return;
    }
    this.#spool = result.spool;
    this.#stored.push(result.stored);
    this.#held = [];
    this.#heldByteCount = 0;
  }

  /** A Blob that the browser had no room for fails only when it is read, which would be after we reported success. */
  async #confirmHeld(blob: Blob): Promise<void> {
    try {
      await readLastByte(blob);
    } catch (cause) {
      throw new QuotaError(`${this.#failure}: the browser has no room to hold the download`, { cause });
    }
  }
}

function readLastByte(blob: Blob): Promise<ArrayBuffer> {
  return blob.slice(-1).arrayBuffer();
}
