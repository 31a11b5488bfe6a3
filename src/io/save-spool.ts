// A download's bytes on disk, and the rule for when they may be deleted.
//
// A spool is live while its Web Lock is held, which is from before it exists until its page deletes it. A download can
// outlast its page, so a spool that was handed to one also records when it expires. Any other spool is rubbish.
import { QuotaError } from '../errors.js';
import { ignore, quietly } from './promises.js';
import { SHELF_STORES, type Shelf, type ShelfStore } from './save-stores.js';

/** Begins the name of a spool of any version: that of its directory or database, and of its lock. */
export const SPOOL_PREFIX = '.millrace-spool-';
const VERSION_PREFIX = `${SPOOL_PREFIX}v1-`;
const EXPIRY_KEY = 'expires';

/** Parts of one download, each readable until `delete`. */
export class Spool {
  readonly #store: ShelfStore;
  readonly #name = VERSION_PREFIX + crypto.randomUUID();
  #shelf!: Shelf;
  #unlock = ignore;
  #partCount = 0;

  private constructor(store: ShelfStore) {
    this.#store = store;
  }

  /**
   * Starts a spool in the first store that takes `part`, which is the only sure test: private windows refuse at any
   * step. Gives undefined if none works, and rejects if there is no room.
   */
  static async start(part: Blob): Promise<{ spool: Spool; stored: Blob } | undefined> {
    if (!navigator.locks) return undefined;
    await sweepSpools();
    for (const store of SHELF_STORES) {
      const spool = new Spool(store);
      try {
        await spool.#open();
        return { spool, stored: await spool.add(part) };
      } catch (error) {
        await spool.delete();
        // The stores share one quota.
        if ((error as Error).name === 'QuotaExceededError' || error instanceof QuotaError) throw error;
      }
    }
    return undefined;
  }

  /** Gives the same bytes, on disk. A failure leaves the earlier parts whole. */
  add(part: Blob): Promise<Blob> {
    return this.#put(String(this.#partCount++), part);
  }

  /** Keeps sweeps away for this long, even if the page goes. */
  async keepFor(durationMillis: number): Promise<void> {
    await this.#put(EXPIRY_KEY, new Blob([String(Date.now() + durationMillis)]));
  }

  /** Never rejects: what it cannot delete is left to a sweep. */
  async delete(): Promise<void> {
    this.#shelf?.close();
    await quietly(() => this.#store.remove(this.#name));
    this.#unlock();
  }

  async #open(): Promise<void> {
    this.#unlock = await new Promise((resolve, reject) => {
      navigator.locks.request(this.#name, () => new Promise<void>((unlock) => resolve(unlock))).catch(reject);
    });
    this.#shelf = await this.#store.open(this.#name);
  }

  async #put(key: string, blob: Blob): Promise<Blob> {
    await this.#shelf.put(key, blob);
    const stored = await this.#shelf.get(key);
    if (stored?.size === blob.size) return stored;
    throw new QuotaError(`The browser stored ${stored?.size ?? 0} of ${blob.size} bytes`);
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
    expiresAtMillis = Number(await (await shelf.get(EXPIRY_KEY))?.text());
  } finally {
    shelf.close();
  }
  if (!(Date.now() < expiresAtMillis)) await store.remove(name);
}
