import type { Awaitable } from '../../closeable.js';
import type { WebLocks } from './web-locks.js';

export type Table = 'entries' | 'chunks';

/** An entry's parent and name, or a chunk's content and index. */
export type Key = [owner: string, part: string | number];

/** Requests take effect in call order. Nobody may change a value once it is put or got. */
export interface StoreTransaction {
  /** Whether each value that `get` gives is a copy, which the caller may give away. */
  readonly getsCopies: boolean;
  get(table: Table, key: Key): Awaitable<unknown>;
  /** The names under a parent, in any order. */
  names(parentId: string, limit?: number): Awaitable<string[]>;
  put(table: Table, key: Key, value: unknown): void;
  delete(table: Table, key: Key): void;
  deleteChunks(id: string, firstIndex: number): void;
}

/** Where a `FakeFileSystem` keeps its records. */
export interface Store {
  /** Tells what other users of the store have open. Without it, nothing is known of them. */
  readonly locks?: WebLocks;
  /** An id that no user of the store has had. */
  newId(): string;
  /**
   * Resolves when all that `work` did is committed. After `QUOTA` none of it is. `work` may await only its own requests,
   * and is called again if an attempt is known to have left no trace.
   */
  transact(writes: boolean, work: (transaction: StoreTransaction) => Promise<void>): Promise<void>;
  close(): void;
}
