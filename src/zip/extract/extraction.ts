import { describe } from '../../arguments.js';
import { UnsupportedError } from '../../errors.js';
import { hasCode } from '../../fs/errors.js';
import type { FileSystem } from '../../fs/file-system.js';
import type { BufferedSource } from '../../io/buffered-source.js';
import type { Cancellation } from '../../io/cancellation.js';
import { ignore, quietly } from '../../io/promises.js';
import type { Source } from '../../io/source.js';
import type { ZipEntryInfo } from '../read/entry.js';
import type { ZipFileSystem } from '../read/zip-file-system.js';
import { GROUP_LENGTH, inGroups } from './groups.js';
import { checkLinkTarget } from './names.js';
import type { ExtractOptions, ExtractProgress, ExtractResult } from './options.js';
import { type Leaf, placesIn, type Plan } from './plan.js';

/** A file up to this size is read whole, beside others. A larger one is streamed, alone. */
const SMALL_FILE_SIZE = 256 * 1024;
/** The most content that one group of small files holds in memory. */
const GROUP_SIZE = 4 * 1024 * 1024;
const REPORT_SIZE = 256 * 1024;

/**
 * Carries out a plan: directories, then files, then links. With links last, nothing is written through one, whatever
 * names the disk takes for equal. Cancelling ends reads only, so that every write has settled before `run` does.
 */
export class Extraction {
  readonly #archive: ZipFileSystem;
  readonly #target: FileSystem;
  readonly #plan: Plan;
  readonly #cancellation: Cancellation;
  readonly #onProgress: ExtractOptions['onProgress'];
  readonly #progress: ExtractProgress;

  constructor(
    archive: ZipFileSystem,
    target: FileSystem,
    plan: Plan,
    cancellation: Cancellation,
    onProgress: ExtractOptions['onProgress'],
  ) {
    this.#archive = archive;
    this.#target = target;
    this.#plan = plan;
    this.#cancellation = cancellation;
    this.#onProgress = onProgress;
    const totalEntryCount = plan.directoryEntries.length + plan.files.length + plan.links.length;
    this.#progress = { bytesWritten: 0, totalSize: plan.totalSize, entryCount: 0, totalEntryCount, entryName: '' };
  }

  async run(): Promise<ExtractResult> {
    const { links, duplicates } = this.#plan;
    await this.#probe();
    const linkTargets = new Map<Leaf, string>();
    await inGroups(links, this.#cancellation, async (link) => linkTargets.set(link, await this.#readLink(link)));
    this.#cancellation.check();

    await this.#createDirectories();
    await this.#writeFiles();
    await inGroups(links, this.#cancellation, (link) => this.#createLink(link, linkTargets.get(link)!));
    return { bytesWritten: this.#progress.bytesWritten, entryCount: this.#progress.entryCount, duplicates };
  }

  /** Starts one file of each kind, so that a wrong password or an unknown method shows before anything is written. */
  async #probe(): Promise<void> {
    const kinds = new Set<string>();
    for (const { entry } of this.#plan.files) {
      const kind = `${entry.method} ${entry.isEncrypted}`;
      if (kinds.has(kind)) continue;
      kinds.add(kind);
      await this.#read(entry, (source) => this.#cancellation.race(source.request(1)));
    }
  }

  async #readLink({ entry, depth }: Leaf): Promise<string> {
    const target = String((await this.#cancellation.race(this.#archive.metadata(entry.path!))).symlinkTarget);
    checkLinkTarget(entry.name, depth, target);
    return target;
  }

  async #createDirectories(): Promise<void> {
    const { root, directoryEntries } = this.#plan;
    await this.#target.createDirectories(root.path);
    for (let level = [root]; level.length > 0;) {
      level = placesIn(level).filter(({ children }) => children);
      const missing = level.filter(({ isTaken }) => !isTaken);
      await inGroups(missing, this.#cancellation, ({ path }) => this.#target.createDirectory(path));
    }
    for (const entry of directoryEntries) this.#report(entry, 0, 1);
  }

  async #writeFiles(): Promise<void> {
    let group: Leaf[] = [];
    let groupSize = 0;
    for (const file of this.#plan.files) {
      const { size } = file.entry;
      if (size > SMALL_FILE_SIZE || group.length === GROUP_LENGTH || groupSize + size > GROUP_SIZE) {
        await this.#writeSmall(group);
        [group, groupSize] = [[], 0];
      }
      if (size > SMALL_FILE_SIZE) {
        await this.#writeLarge(file);
      } else {
        group.push(file);
        groupSize += size;
      }
    }
    await this.#writeSmall(group);
  }

  /** All are read first, so that their writes start together. */
  async #writeSmall(files: Leaf[]): Promise<void> {
    const contents = new Map<Leaf, Uint8Array>();
    await inGroups(files, this.#cancellation, async (file) =>
      contents.set(file, await this.#read(file.entry, (source) => this.#cancellation.race(source.readByteArray()))),
    );
    await inGroups(files, this.#cancellation, async (file) => {
      await this.#target.write(file.path, contents.get(file)!, { mustCreate: !file.isTaken });
      this.#report(file.entry, file.entry.size, 1);
    });
  }

  async #writeLarge({ entry, path, isTaken }: Leaf): Promise<void> {
    let unreportedSize = 0;
    await this.#read(entry, (source) => {
      const counting: Source = {
        read: async (sink, byteCount) => {
          if (unreportedSize >= REPORT_SIZE) {
            this.#report(entry, unreportedSize, 0);
            unreportedSize = 0;
          }
          const readCount = await this.#cancellation.race(source.read(sink, byteCount));
          unreportedSize += Math.max(readCount, 0);
          return readCount;
        },
        close: ignore,
      };
      return this.#target.write(path, counting, { mustCreate: !isTaken });
    });
    this.#report(entry, unreportedSize, 1);
  }

  async #createLink({ entry, path, isTaken }: Leaf, linkTarget: string): Promise<void> {
    // What it replaces goes only once the link exists.
    const draft = isTaken ? path.parent!.resolve(`.millrace-${Math.random().toString(36).slice(2)}.tmp`) : path;
    await this.#target.createSymlink(draft, linkTarget).catch((cause: unknown) => {
      if (!hasCode(cause, 'UNSUPPORTED')) throw cause;
      const advice = 'All files and directories were extracted; a filter can leave links out';
      throw new UnsupportedError(`The target cannot hold the link ${describe(entry.name)}. ${advice}`, { cause });
    });
    if (isTaken) {
      await this.#target.atomicMove(draft, path).catch(async (error: unknown) => {
        await quietly(() => this.#target.delete(draft));
        throw error;
      });
    }
    this.#report(entry, 0, 1);
  }

  async #read<T>(entry: ZipEntryInfo, reader: (source: BufferedSource) => T | Promise<T>): Promise<T> {
    this.#cancellation.check();
    const opening = this.#archive.entrySource(entry);
    let source: BufferedSource | undefined;
    try {
      return await reader((source = await this.#cancellation.race(opening)));
    } finally {
      const closing = quietly(async () => (await opening).close());
      // An archive that stalls must not hold up an abort.
      if (source) await closing;
    }
  }

  #report(entry: ZipEntryInfo, byteCount: number, entryCount: number): void {
    const progress = this.#progress;
    progress.bytesWritten += byteCount;
    progress.entryCount += entryCount;
    progress.entryName = entry.name;
    if (!this.#cancellation.isCancelled) this.#onProgress?.({ ...progress });
  }
}
