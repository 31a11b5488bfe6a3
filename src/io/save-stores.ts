// The two places in which a page can turn a Blob in memory into a Blob on disk.
import { quietly } from './promises.js';

/** A directory or a database, which holds the contents of one download and a note about them. */
export interface Shelf {
  append(part: Blob): Promise<void>;
  /** Ends the contents. The Blob reads from disk, and only for as long as the shelf exists. */
  finish(): Promise<Blob>;
  writeNote(text: string): Promise<void>;
  readNote(): Promise<string | undefined>;
  /** Never rejects. */
  close(): Promise<void>;
}

/** Keeps shelves. Where the browser lacks the store or withholds it, every method rejects. */
export interface ShelfStore {
  /** The names of all that the origin keeps here, ours or not. */
  names(): Promise<string[]>;
  /** Creates the shelf if there is none. */
  open(name: string): Promise<Shelf>;
  remove(name: string): Promise<void>;
}

const CONTENTS = 'contents';
const NOTE = 'note';

/** The contents are one file, because Firefox copies a Blob made of several files into memory to give it a URL. */
function directoryShelf(directory: FileSystemDirectoryHandle): Shelf {
  // Safari before 26 has no `createWritable`, so its first part fails, and the next store is tried.
  const create = async (name: string): Promise<FileSystemWritableFileStream> =>
    (await directory.getFileHandle(name, { create: true })).createWritable();
  const read = async (name: string): Promise<File> => (await directory.getFileHandle(name)).getFile();
  let output: FileSystemWritableFileStream | undefined;
  return {
    async append(part) {
      output ??= await create(CONTENTS);
      await output.write(part);
    },
    async finish() {
      await output!.close();
      return read(CONTENTS);
    },
    async writeNote(text) {
      output = await create(NOTE);
      await output.write(text);
      await output.close();
    },
    async readNote() {
      try {
        return await (await read(NOTE)).text();
      } catch (error) {
        if ((error as Error).name === 'NotFoundError') return undefined;
        throw error;
      }
    },
    close: () => quietly(() => output?.abort()),
  };
}

const opfs: ShelfStore = {
  async names() {
    const root = (await navigator.storage.getDirectory()) as unknown as { keys(): AsyncIterable<string> };
    const names = [];
    for await (const name of root.keys()) names.push(name);
    return names;
  },
  async open(name) {
    return directoryShelf(await (await navigator.storage.getDirectory()).getDirectoryHandle(name, { create: true }));
  },
  async remove(name) {
    await (await navigator.storage.getDirectory()).removeEntry(name, { recursive: true });
  },
};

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

function databaseShelf(database: IDBDatabase): Shelf {
  const records = (mode: IDBTransactionMode): IDBObjectStore =>
    database.transaction(CONTENTS, mode).objectStore(CONTENTS);
  let partCount = 0;
  database.onversionchange = () => database.close();
  return {
    append: async (part) => void (await committed(records('readwrite').put(part, partCount++))),
    // No part is read back sooner: until a stored Blob is collected, WebKit answers with its memory, and keeps that.
    finish: async () => new Blob((await committed(records('readonly').getAll())) as Blob[]),
    writeNote: async (text) => void (await committed(records('readwrite').put(text, NOTE))),
    readNote: async () => (await committed(records('readonly').get(NOTE))) as string | undefined,
    close: async () => database.close(),
  };
}

const indexedDb: ShelfStore = {
  async names() {
    return (await indexedDB.databases()).map(({ name }) => name ?? '');
  },
  async open(name) {
    // A browser that cannot list its databases could never sweep this one.
    await indexedDB.databases();
    const request = indexedDB.open(name);
    request.onupgradeneeded = () => request.result.createObjectStore(CONTENTS);
    return databaseShelf(await opened(request));
  },
  async remove(name) {
    await opened(indexedDB.deleteDatabase(name));
  },
};

/** In order of preference. */
export const SHELF_STORES = [opfs, indexedDb];
