import { describe, wrongType } from '../../arguments.js';
import { ClosedError, fromPlatformError, UnsupportedError } from '../../errors.js';
import { hasCode } from '../errors.js';
import { hasWebLocks } from '../lease.js';
import { SCHEMA_VERSION } from './schema.js';
import type { Store, StoreTransaction, Table } from './store.js';
import { WebLocks } from './web-locks.js';

const STORE_NAMES: Record<Table, string> = { entries: 'millrace-entries', chunks: 'millrace-chunks' };

/** How often one transaction is tried, each time but the first on a new connection. */
const MAXIMUM_ATTEMPTS = 3;

type Durability = 'default' | 'strict' | 'relaxed';
type Work = (transaction: StoreTransaction) => Promise<void>;

interface Failure {
  readonly error: unknown;
  readonly mayHaveCommitted: boolean;
}

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

function factoryFor(name: string): IDBFactory {
  if (typeof name !== 'string') throw wrongType('name', 'a string', name);
  if (typeof indexedDB === 'undefined' || !indexedDB) {
    throw new UnsupportedError('This runtime has no IndexedDB. new FakeFileSystem() keeps files in memory.');
  }
  return indexedDB;
}

/** Opens the database, or creates it. Any other database of that name is left as it is. */
async function connect(name: string): Promise<IDBDatabase> {
  const request = factoryFor(name).open(name, SCHEMA_VERSION);
  const storeNames = Object.values(STORE_NAMES);
  request.onupgradeneeded = () => storeNames.forEach((storeName) => request.result.createObjectStore(storeName));
  const database = await resultOf(request).catch((cause: unknown) => {
    if ((cause as Error | null)?.name !== 'VersionError') throw cause;
    const message = `The database ${describe(name)} has a version above ${SCHEMA_VERSION}, the newest that this release reads`;
    throw new UnsupportedError(message, { cause });
  });
  if (storeNames.every((storeName) => database.objectStoreNames.contains(storeName))) return database;
  database.close();
  throw new UnsupportedError(`The database ${describe(name)} is not a Millrace file system`);
}

function requestsOf(transaction: IDBTransaction): StoreTransaction {
  const stores = {
    entries: transaction.objectStore(STORE_NAMES.entries),
    chunks: transaction.objectStore(STORE_NAMES.chunks),
  };
  // An array sorts after every string and number.
  const from = (owner: string, part: string | number): IDBKeyRange => IDBKeyRange.bound([owner, part], [owner, []]);
  return {
    getsCopies: true,
    get: (table, key) => resultOf(stores[table].get(key)),
    names: async (parentId, limit) =>
      (await resultOf(stores.entries.getAllKeys(from(parentId, ''), limit))).map((key) => (key as string[])[1]),
    put: (table, key, value) => void stores[table].put(value, key),
    delete: (table, key) => void stores[table].delete(key),
    deleteChunks: (id, firstIndex) => void stores.chunks.delete(from(id, firstIndex)),
  };
}

/** Deletes a database, whatever it holds. It waits for connections that do not give way. */
export async function deleteDatabase(name: string): Promise<void> {
  try {
    await resultOf(factoryFor(name).deleteDatabase(name));
  } catch (error) {
    throw typeof name === 'string' ? fromPlatformError(`Cannot delete the database ${describe(name)}`, error) : error;
  }
}

/** A store in IndexedDB, which other tabs may use at the same time. It runs one transaction at a time. */
export class IndexedDbStore implements Store {
  readonly locks: WebLocks | undefined;
  readonly #name: string;
  readonly #durability: Durability;
  readonly #idPrefix: string;
  #idCount = 0;
  #database: IDBDatabase | undefined;
  #closedBecause: string | undefined;

  private constructor(name: string, durability: Durability) {
    this.#name = name;
    this.#durability = durability;
    this.#idPrefix = btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(12))));
    this.locks = hasWebLocks() ? new WebLocks(name) : undefined;
  }

  static async open(name: string, durability: Durability): Promise<IndexedDbStore> {
    factoryFor(name);
    const store = new IndexedDbStore(name, durability);
    await store.transact(false, async () => {});
    return store;
  }

  newId(): string {
    return this.#idPrefix + (this.#idCount++).toString(36);
  }

  async transact(writes: boolean, work: Work): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      const failure = await this.#attempt(writes, work).catch((error: unknown) => ({ error, mayHaveCommitted: false }));
      if (!failure) return;
      const error = fromPlatformError(`The database ${describe(this.#name)} failed`, failure.error);
      if (!hasCode(error, 'IO')) throw error;
      this.#disconnect();
      if (failure.mayHaveCommitted || attempt === MAXIMUM_ATTEMPTS) throw error;
    }
  }

  close(because = 'is closed'): void {
    this.#closedBecause ??= because;
    this.#disconnect();
  }

  #disconnect(): void {
    this.#database?.close();
    this.#database = undefined;
  }

  async #connect(): Promise<IDBDatabase> {
    if (this.#closedBecause) throw new ClosedError(`The database ${describe(this.#name)} ${this.#closedBecause}`);
    const database = await connect(this.#name);
    database.onversionchange = ({ newVersion }) =>
      this.close(`was closed, because it is being ${newVersion === null ? 'deleted' : 'upgraded'}`);
    return (this.#database = database);
  }

  async #attempt(writes: boolean, work: Work): Promise<Failure | undefined> {
    const database = this.#database ?? (await this.#connect());
    const transaction = database.transaction(Object.values(STORE_NAMES), writes ? 'readwrite' : 'readonly', {
      durability: this.#durability,
    });
    // A full disk may fail no request and fire only `abort`.
    const ended = new Promise<boolean>((resolve) => {
      transaction.oncomplete = () => resolve(true);
      transaction.onabort = () => resolve(false);
    });

    try {
      await work(requestsOf(transaction));
    } catch (error) {
      try {
        transaction.abort();
      } catch {
        // It has ended already.
      }
      const mayHaveCommitted = (await ended) && writes;
      return { error: transaction.error ?? error, mayHaveCommitted };
    }
    // What was read was committed before, so there is nothing more to wait for.
    if (!writes || (await ended)) return undefined;
    // A connection that is lost while it commits reports an abort, whatever reached the disk.
    return { error: transaction.error ?? new Error('The transaction was aborted'), mayHaveCommitted: true };
  }
}
