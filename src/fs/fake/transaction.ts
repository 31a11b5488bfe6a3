import type { Awaitable } from '../../closeable.js';
import type { Entry, EntryKey, Forward } from './schema.js';
import type { StoreTransaction } from './store.js';

/** The entries that the operations in one store transaction have read or written. */
export type EntryCache = Map<string, Awaitable<unknown>>;

const cacheKeyOf = ([parentId, name]: EntryKey): string => `${parentId}\0${name}`;

/**
 * One operation's share of a store transaction. Its writes are held back until `apply`, so an operation that throws
 * leaves no trace, and none sees its own writes.
 */
export class Transaction {
  /** Run when the operation is committed. It resolves after them. */
  readonly afterCommit: (() => Promise<void>)[] = [];
  /** Run if it is not, to undo what it did outside the store. */
  readonly afterRollback: (() => void)[] = [];
  readonly #store: StoreTransaction;
  readonly #cache: EntryCache;
  readonly #writes: (() => void)[] = [];

  constructor(store: StoreTransaction, cache: EntryCache) {
    this.#store = store;
    this.#cache = cache;
  }

  /** Whether a chunk from `getChunk` is the caller's own. */
  get getsCopies(): boolean {
    return this.#store.getsCopies;
  }

  getEntry<T extends Entry | Forward = Entry>(key: EntryKey): Awaitable<T | undefined> {
    const cacheKey = cacheKeyOf(key);
    if (!this.#cache.has(cacheKey)) this.#cache.set(cacheKey, this.#store.get('entries', key));
    return this.#cache.get(cacheKey) as Awaitable<T | undefined>;
  }

  names(parentId: string, limit?: number): Awaitable<string[]> {
    return this.#store.names(parentId, limit);
  }

  getChunk(id: string, index: number): Awaitable<Uint8Array | undefined> {
    return this.#store.get('chunks', [id, index]) as Awaitable<Uint8Array | undefined>;
  }

  /** Puts an entry or, given none, deletes it. */
  setEntry(key: EntryKey, entry: Entry | Forward | undefined): void {
    this.#writes.push(() => {
      this.#cache.set(cacheKeyOf(key), entry);
      if (entry) this.#store.put('entries', key, entry);
      else this.#store.delete('entries', key);
    });
  }

  putChunk(id: string, index: number, bytes: Uint8Array): void {
    this.#writes.push(() => this.#store.put('chunks', [id, index], bytes));
  }

  deleteChunks(id: string, firstIndex = 0): void {
    this.#writes.push(() => this.#store.deleteChunks(id, firstIndex));
  }

  apply(): void {
    for (const write of this.#writes.splice(0)) write();
  }

  rollBack(): void {
    this.#writes.length = this.afterCommit.length = 0;
    for (const undo of this.afterRollback.splice(0)) undo();
  }
}
