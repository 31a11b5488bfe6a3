import { FakeFileSystem, type FileSystem } from 'millrace/fs';
import { type ExtractOptions, type ExtractResult, extractZip, treeEntries } from 'millrace/zip';
import type { ZipEntry, ZipFileSystem } from 'millrace/zip';
import { PartlyAddedError } from './failures.js';
import { copyIn, type CopyOptions, type Group, inBatches, topNameOf, withFreeNames } from './incoming.js';
import { comparePaths } from './format.js';

/** A stored file, or (with no `size`, and a path that ends in '/') an empty folder. */
export interface Item {
  path: string;
  size?: number;
}

/** What an import did. */
export interface Imported extends ExtractResult {
  /** The new names of the files and folders whose own were taken. */
  renamed: string[];
}

/** When files were last changed, by path. */
type Times = [path: string, millis: number][];

/** The name of the database, of the lock and of the channel between tabs. */
const NAME = 'millrace-export';
const FILES = '/files';
const INCOMING = '/incoming';
/** A file system dates a file by when it was written, so the originals' times are kept beside the files. */
const TIMES = '/times.json';
const TIMES_VERSION = 1;

/** The user's files, in IndexedDB. Fires `change`, also for what another tab does. */
export class Store extends EventTarget {
  readonly #fileSystem: FileSystem;
  readonly #otherTabs = new BroadcastChannel(NAME);
  #items: readonly Item[] = [];

  private constructor(fileSystem: FileSystem) {
    super();
    this.#fileSystem = fileSystem;
    this.#otherTabs.onmessage = () => navigator.locks.request(NAME, () => this.#load());
  }

  /** Opens the store, and removes what a tab left that died while it was adding. */
  static async open(): Promise<Store> {
    if (!navigator.locks) throw new Error('The page must be served over HTTPS or from localhost.');
    const fileSystem = await FakeFileSystem.open(NAME);
    await navigator.locks.request(
      NAME,
      { ifAvailable: true },
      (lock) => lock && fileSystem.deleteRecursively(INCOMING),
    );
    const store = new Store(fileSystem);
    await store.#load();
    return store;
  }

  /** Sorted by path. A snapshot: later changes do not touch it. */
  get items(): readonly Item[] {
    return this.#items;
  }

  /** Adds the groups. None shows until all are copied, and one whose name is taken gets a number. */
  async add(groups: Group[], options: CopyOptions): Promise<void> {
    await this.#receive(options.signal, async (taken) => {
      const items = withFreeNames(groups, taken);
      await copyIn(this.#fileSystem, INCOMING, items, options);
      return items.flatMap(({ path, file }): Times => (file ? [[path, file.lastModified]] : []));
    });
  }

  /** Adds the files and folders of a zip, in the same way. Its links are left out. */
  async import(zip: ZipFileSystem, options: ExtractOptions & { signal: AbortSignal }): Promise<Imported> {
    let result!: ExtractResult;
    const renamed = await this.#receive(options.signal, async () => {
      result = await extractZip(zip, this.#fileSystem, INCOMING, { ...options, filter: (entry) => !entry.isSymlink });
      return zip.entries.flatMap(({ path, isDirectory, lastModifiedAtMillis: millis }): Times =>
        path && !isDirectory && millis !== null ? [[path.segments.join('/'), millis]] : [],
      );
    });
    return { ...result, renamed };
  }

  /** Removes an item, and the folders that held nothing else. */
  remove(item: Item): Promise<void> {
    return this.#change(async () => {
      for (const names = item.path.split('/').filter(Boolean); names.length > 0; names.pop()) {
        const path = `${FILES}/${names.join('/')}`;
        if ((await this.#fileSystem.listOrNull(path))?.length) break;
        await this.#fileSystem.delete(path);
      }
    });
  }

  /** Removes everything. */
  clear(): Promise<void> {
    return this.#change(() => this.#fileSystem.deleteRecursively('/'));
  }

  /** All the files and empty folders, for a zip. Each is read when its turn comes. */
  async *entries(): AsyncGenerator<ZipEntry> {
    const times = await this.#readTimes();
    // A folder that holds something needs no entry of its own.
    const listed = new Set(this.#items.map(({ path }) => path));
    for await (const entry of treeEntries(this.#fileSystem, FILES)) {
      if (entry.name.endsWith('/') && !listed.has(entry.name)) continue;
      yield { ...entry, lastModified: times.get(entry.name) ?? entry.lastModified };
    }
  }

  /** Lets `fill` make the incoming directory, and moves what it holds among the files. Gives the names that it changed. */
  async #receive(signal: AbortSignal, fill: (takenNames: string[]) => Promise<Times>): Promise<string[]> {
    const fileSystem = this.#fileSystem;
    let newNames = new Map<string, string>();
    let movedCount = 0;
    const receive = async (): Promise<void> => {
      await fileSystem.deleteRecursively(INCOMING);
      const taken = new Set(((await fileSystem.listOrNull(FILES)) ?? []).map(({ name }) => name));
      const newTimes = await fill([...taken]);
      newNames = await this.#nameIncoming(taken);
      signal.throwIfAborted();

      const times = [...(await this.#readTimes())].filter(([path]) => taken.has(topNameOf(path)));
      for (const [path, millis] of newTimes) {
        const name = topNameOf(path);
        if (newNames.has(name)) times.push([newNames.get(name) + path.slice(name.length), millis]);
      }
      await fileSystem.write(TIMES, JSON.stringify({ version: TIMES_VERSION, times }));
      await fileSystem.createDirectory(FILES);
      await inBatches([...newNames], async ([name, newName]) => {
        await fileSystem.atomicMove(`${INCOMING}/${name}`, `${FILES}/${newName}`);
        movedCount++;
      });
    };
    try {
      await this.#change(() => receive().finally(() => fileSystem.deleteRecursively(INCOMING)), signal);
    } catch (error) {
      throw movedCount > 0 ? new PartlyAddedError(movedCount, newNames.size, error) : error;
    }
    return [...newNames].flatMap(([name, newName]) => (name === newName ? [] : [newName]));
  }

  /** A free name for each file and folder at the top of the incoming directory. */
  async #nameIncoming(taken: Set<string>): Promise<Map<string, string>> {
    const names = (await this.#fileSystem.list(INCOMING)).map(({ name }) => name);
    const clashes: Group[] = [];
    await inBatches(
      names.filter((name) => taken.has(name)),
      async (name) => {
        const { isDirectory } = await this.#fileSystem.metadata(`${INCOMING}/${name}`);
        clashes.push([{ path: isDirectory ? `${name}/` : name }]);
      },
    );
    const newNames = new Map(names.map((name) => [name, name]));
    for (const [index, { path }] of withFreeNames(clashes, [...taken, ...names]).entries()) {
      newNames.set(topNameOf(clashes[index][0].path), topNameOf(path));
    }
    return newNames;
  }

  async #readTimes(): Promise<Map<string, number>> {
    if (!(await this.#fileSystem.exists(TIMES))) return new Map();
    const { version, times } = JSON.parse(await this.#fileSystem.read(TIMES, (source) => source.readUtf8()));
    if (version !== TIMES_VERSION) throw new Error('A newer version of this page stored these files.');
    return new Map(times);
  }

  /** One tab changes the store at a time, so a name that it finds free stays free. */
  async #change(task: () => Promise<void>, signal?: AbortSignal): Promise<void> {
    await navigator.locks.request(NAME, { signal }, async () => {
      try {
        await task();
      } finally {
        this.#otherTabs.postMessage('change');
        await this.#load();
      }
    });
  }

  async #load(): Promise<void> {
    const items: Item[] = [];
    // A level at a time, so that the look-ups of all its folders overlap.
    for (let folders = ['']; folders.length > 0;) {
      const paths: string[] = [];
      await inBatches(folders, async (folder) => {
        const children = await this.#fileSystem.listOrNull(`${FILES}/${folder}`);
        if (folder && children?.length === 0) items.push({ path: folder });
        for (const { name } of children ?? []) paths.push(folder + name);
      });
      folders = [];
      await inBatches(paths, async (path) => {
        const metadata = await this.#fileSystem.metadataOrNull(`${FILES}/${path}`);
        if (metadata?.isDirectory) folders.push(`${path}/`);
        else if (metadata) items.push({ path, size: metadata.size ?? 0 });
      });
    }
    this.#items = items.sort((left, right) => comparePaths(left.path, right.path));
    this.dispatchEvent(new Event('change'));
  }
}

/** The bytes that the items hold. */
export function totalSize(items: readonly { size?: number }[]): number {
  return items.reduce((sum, item) => sum + (item.size ?? 0), 0);
}
