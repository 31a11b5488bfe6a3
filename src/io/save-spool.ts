// A download's bytes on disk, and the rule for when they may be deleted.
//
// A spool is live while its Web Lock is held, which is from before it exists until its page deletes it. A download can
// outlast its page, so a spool that was handed to one also records when it expires. Any other spool is rubbish.
import { ignore, quietly } from './promises.js';
import { SHELF_STORES, type Shelf, type ShelfStore } from './save-stores.js';

/** Begins the name of a spool of any version: that of its directory or database, and of its lock. */
export const SPOOL_PREFIX = '.millrace-spool-';
const VERSION_PREFIX = `${SPOOL_PREFIX}v1-`;

/** The bytes of one download. */
export class Spool {
  readonly #store: ShelfStore;
  readonly #name = VERSION_PREFIX + crypto.randomUUID();
  #byteCount = 0;
  #shelf!: Shelf;
  #unlock = ignore;

  private constructor(store: ShelfStore) {
    this.#store = store;
  }

  /**
   * Starts a spool in the first store that takes `part`, which is the only sure test: private windows refuse at any
   * step. Gives undefined if none works, and rejects if the quota is met.
   */
  static async start(part: Blob): Promise<Spool | undefined> {
    if (!navigator.locks) return undefined;
    for (const store of SHELF_STORES) {
      const spool = new Spool(store);
      try {
        await spool.#open();
        await spool.add(part);
        return spool;
      } catch (error) {
        await spool.delete();
        // The stores share one quota.
        if ((error as Error).name === 'QuotaExceededError') throw error;
      }
    }
    return undefined;
  }

  async add(part: Blob): Promise<void> {
    await this.#shelf.append(part);
    this.#byteCount += part.size;
  }

  /** Gives all the bytes, as a Blob that is readable until `delete`. */
  async finish(): Promise<Blob> {
    const blob = await this.#shelf.finish();
    if (blob.size !== this.#byteCount) throw new Error(`the browser kept ${blob.size} of ${this.#byteCount} bytes`);
    return blob;
  }

  /** Keeps sweeps away for this long, even if the page goes. */
  keepFor(durationMillis: number): Promise<void> {
    return this.#shelf.writeNote(String(Date.now() + durationMillis));
  }

  /** Never rejects: what it cannot delete is left to a sweep. */
  async delete(): Promise<void> {
    await this.#shelf?.close();
    await quietly(() => this.#store.remove(this.#name));
    this.#unlock();
  }

  async #open(): Promise<void> {
    this.#unlock = await new Promise((resolve, reject) => {
      navigator.locks.request(this.#name, () => new Promise<void>((unlock) => resolve(unlock))).catch(reject);
    });
    this.#shelf = await this.#store.open(this.#name);
  }
}

let sweeping: Promise<unknown> | undefined;

/** Deletes the spools that closed pages left, but none that a download may still read. Never rejects. */
export async function sweepSpools(): Promise<void> {
  sweeping ??= Promise.allSettled(SHELF_STORES.map(sweep)).finally(() => (sweeping = undefined));
  await sweeping;
}

async function sweep(store: ShelfStore): Promise<void> {
  for (const name of await store.names()) {
    if (!name.startsWith(VERSION_PREFIX)) continue;
    await quietly(() => navigator.locks.request(name, { ifAvailable: true }, (lock) => lock && expire(store, name)));
  }
}

async function expire(store: ShelfStore, name: string): Promise<void> {
  const shelf = await store.open(name);
  let expiresAtMillis: number;
  try {
    expiresAtMillis = Number(await shelf.readNote());
  } finally {
    await shelf.close();
  }
  if (!(Date.now() < expiresAtMillis)) await store.remove(name);
}
