// The two places in which a page can turn a Blob in memory into a Blob on disk.
import { ignore, quietly } from './promises.js';

/** Blobs by key, under one name: a directory or a database. */
export interface Shelf {
  put(key: string, blob: Blob): Promise<void>;
  /** The Blob reads from disk, and only for as long as the shelf exists. */
  get(key: string): Promise<Blob | undefined>;
  close(): void;
}

/** Keeps shelves. Where the browser lacks the store or withholds it, every method rejects. */
export interface ShelfStore {
  /** The names of all that the origin keeps here, ours or not. */
  names(): Promise<string[]>;
  /** Creates the shelf if there is none. */
  open(name: string): Promise<Shelf>;
  remove(name: string): Promise<void>;
}

const opfs: ShelfStore = {
  async names() {
    const root = (await navigator.storage.getDirectory()) as unknown as { keys(): AsyncIterable<string> };
    const names = [];
    for await (const name of root.keys()) names.push(name);
    return names;
  },
  async open(name) {
    const directory = await (await navigator.storage.getDirectory()).getDirectoryHandle(name, { create: true });
    return {
      async put(key, blob) {
        // Safari before 26 has no `createWritable`, so it fails here, and the next store is tried.
        const output = await (await directory.getFileHandle(key, { create: true })).createWritable();
        try {
          await output.write(blob);
          await output.close();
        } catch (error) {
          await quietly(() => output.abort());
          throw error;
        }
      },
      async get(key) {
        try {
          return await (await directory.getFileHandle(key)).getFile();
        } catch (error) {
          if ((error as Error).name === 'NotFoundError') return undefined;
          throw error;
        }
      },
      close: ignore,
    };
  },
  async remove(name) {
    await (await navigator.storage.getDirectory()).removeEntry(name, { recursive: true });
  },
};

const OBJECT_STORE = 'blobs';

function opened(request: IDBOpenDBRequest): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error!);
    request.onblocked = () => reject(new DOMException('The database is open elsewhere', 'InvalidStateError'));
  });
}

/** Waits for the whole transaction, since a full disk is reported only when it commits. */
function committed<T>(request: IDBRequest<T>): Promise<T> {
  const transaction = request.transaction!;
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error ?? new DOMException('The transaction was aborted'));
  });
}

const indexedDb: ShelfStore = {
  async names() {
    return (await indexedDB.databases()).map(({ name }) => name ?? '');
  },
  async open(name) {
    // A browser that cannot list its databases could never sweep this one.
    await indexedDB.databases();
    const request = indexedDB.open(name);
    request.onupgradeneeded = () => request.result.createObjectStore(OBJECT_STORE);
    const database = await opened(request);
    const close = (database.onversionchange = (): void => database.close());
    const blobs = (mode: IDBTransactionMode): IDBObjectStore =>
      database.transaction(OBJECT_STORE, mode).objectStore(OBJECT_STORE);
    return {
      put: async (key, blob) => void (await committed(blobs('readwrite').put(blob, key))),
      get: async (key) => (await committed(blobs('readonly').get(key))) as Blob | undefined,
      close,
    };
  },
  async remove(name) {
    await opened(indexedDB.deleteDatabase(name));
  },
};

/** In order of preference. */
export const SHELF_STORES = [opfs, indexedDb];
