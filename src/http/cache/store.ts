// The entries of one directory, kept within a size.
import { hasCode } from '../../fs/errors.js';
import type { FileSystem } from '../../fs/file-system.js';
import type { Path } from '../../fs/path.js';
import { ignore, quietly } from '../../io/promises.js';
import { bodyIdsOf, bodyName, decodeEntry, encodeEntry, type Entry, entryName, parseName } from './format.js';
import type { Variant } from './format.js';
import { Journal, type Ticket, type Usage } from './journal.js';
import { Activity, inTurn } from './waiting.js';

/** Every request for a URL reads all its variants' heads. */
const MAXIMUM_VARIANT_COUNT = 16;

export class Store {
  readonly fileSystem: FileSystem;
  readonly maxSize: number;
  readonly activity = new Activity();
  readonly #directory: Path;
  readonly #journal: Journal;
  /** Keys that were invalidated, and whose files are not yet known to be gone. */
  readonly #doomed = new Set<string>();

  constructor(fileSystem: FileSystem, directory: Path, maxSize: number) {
    this.fileSystem = fileSystem;
    this.maxSize = maxSize;
    this.#directory = directory;
    this.#journal = new Journal(fileSystem, directory);
  }

  bodyPath(key: string, id: string): Path {
    return this.#directory.resolve(bodyName(key, id));
  }

  /** The entry, unless it is missing or cannot be read. */
  async get(key: string): Promise<Entry | undefined> {
    const entry = await this.#read(key).catch(ignore);
    return entry && !this.#doomed.has(key) ? entry : undefined;
  }

  /** Makes an entry the most recently used. */
  async touch(key: string): Promise<void> {
    this.#journal.record('use', key);
    await this.settle();
  }

  /** Call it before a request is sent, and `release` the ticket afterwards. */
  async ticket(key: string): Promise<Ticket> {
    await this.#journal.sync();
    const ticket = { key, isVoid: false };
    this.#journal.tickets.add(ticket);
    return ticket;
  }

  release(ticket: Ticket): void {
    this.#journal.tickets.delete(ticket);
  }

  /**
   * Replaces a URL's variants by what `change` makes of them, unless the ticket is void. `change` may publish the body
   * `newBodyId`, which is deleted again unless the entry comes to refer to it. Never fails.
   */
  async update(
    ticket: Ticket,
    url: string,
    change: (variants: Variant[]) => Promise<Variant[]> | Variant[],
    newBodyId?: string,
  ): Promise<void> {
    const { key } = ticket;
    await this.#withKey(key, async () => {
      let spareIds = newBodyId ? [newBodyId] : [];
      await quietly(async () => {
        await this.#journal.sync();
        if (ticket.isVoid) return;
        if (this.#doomed.has(key)) await this.#delete(key);
        const old = (await this.#read(key))?.variants ?? [];
        const variants = (await change(old)).slice(0, MAXIMUM_VARIANT_COUNT);
        while (variants.length > 0 && usageOf(key, { url, variants }).size > this.maxSize) variants.pop();
        if (variants.length === 0) return this.#delete(key);
        await this.fileSystem.write(this.#entryPath(key), encodeEntry(key, { url, variants }));
        const usage = usageOf(key, { url, variants });
        spareIds = [...spareIds, ...this.#knownIds(key, old)].filter((id) => !usage.bodyIds.includes(id));
        this.#journal.record('put', key, usage);
        await this.#journal.sync();
        // Another process takes no turns, and may have invalidated the URL meanwhile.
        if (ticket.isVoid) await this.#delete(key);
      });
      await this.#deleteBodies(key, spareIds);
    });
    await this.settle();
  }

  /** Removes an entry, and keeps answers that are on their way from bringing it back. */
  async invalidate(key: string): Promise<void> {
    this.#doomed.add(key);
    this.#journal.record('void', key);
    await this.#journal.sync();
    await this.#withKey(key, () => this.#delete(key));
  }

  /** Invalidates everything. After a failure it goes on, and then throws the first. */
  async clear(): Promise<void> {
    this.#journal.record('void', '*');
    await this.#journal.sync();
    const files = await this.#listFiles();
    for (const key of files.keys()) this.#doomed.add(key);
    const errors: unknown[] = [];
    for (const [key, { bodyIds }] of files) {
      await this.#withKey(key, () => this.#delete(key, bodyIds)).catch((error: unknown) => errors.push(error));
    }
    if (errors.length > 0) throw errors[0];
  }

  async size(): Promise<number> {
    await this.settle();
    return this.#journal.size;
  }

  /** The keys, with the least recently used first. */
  async keys(): Promise<string[]> {
    await this.settle();
    return [...this.#journal.usages.keys()];
  }

  /** Brings the journal up to date, and evicts what is over the size. Never fails. */
  async settle(): Promise<void> {
    const journal = this.#journal;
    await journal.sync();
    await inTurn(String(this.#directory), async () => {
      if (journal.needsSurvey) await quietly(() => this.#survey());
      for (const key of journal.usages.keys()) {
        if (journal.size <= this.maxSize) break;
        // If one file cannot be deleted, neither can the rest, most likely. The next request tries again.
        await this.#withKey(key, () => this.#delete(key)).catch(async (error: unknown) => {
          journal.record('use', key);
          await journal.sync();
          throw error;
        });
      }
    }).catch(ignore);
  }

  /** Makes the journal agree with the directory, and deletes what a crash left behind. */
  async #survey(): Promise<void> {
    const journal = this.#journal;
    journal.needsSurvey = false;
    const files = await this.#listFiles();
    for (const key of new Set([...files.keys(), ...journal.usages.keys()])) {
      const { hasEntry = false, bodyIds = [] } = files.get(key) ?? {};
      const known = journal.usages.get(key)?.bodyIds;
      if (hasEntry && known?.length === bodyIds.length && known.every((id) => bodyIds.includes(id))) continue;
      await this.#withKey(key, async () => {
        const entry = await this.#read(key);
        if (!entry) return this.#delete(key, bodyIds);
        const usage = usageOf(key, entry);
        journal.record('put', key, usage);
        await journal.sync();
        await this.#deleteBodies(
          key,
          bodyIds.filter((id) => !usage.bodyIds.includes(id)),
        );
      }).catch(ignore);
    }
  }

  async #listFiles(): Promise<Map<string, { hasEntry: boolean; bodyIds: string[] }>> {
    const files = new Map<string, { hasEntry: boolean; bodyIds: string[] }>();
    for (const path of (await this.fileSystem.listOrNull(this.#directory)) ?? []) {
      const name = parseName(path.name);
      if (!name) continue;
      const found = files.get(name.key) ?? { hasEntry: false, bodyIds: [] };
      files.set(name.key, found);
      if (name.id) found.bodyIds.push(name.id);
      else found.hasEntry = true;
    }
    return files;
  }

  /** Gives `undefined` for an entry that is missing or beyond repair. Throws `UNSUPPORTED` for a newer one. */
  async #read(key: string): Promise<Entry | undefined> {
    try {
      return decodeEntry(key, await this.fileSystem.read(this.#entryPath(key), (source) => source.readUtf8()));
    } catch (error) {
      if (hasCode(error, 'NOT_FOUND', 'CORRUPT', 'EOF', 'WRONG_KEY')) return undefined;
      throw error;
    }
  }

  /** The entry goes first, so that none ever refers to a deleted body. One of a newer version is only forgotten. */
  async #delete(key: string, listedIds: string[] = []): Promise<void> {
    const entry = await this.#read(key).catch((error: unknown) =>
      hasCode(error, 'UNSUPPORTED') ? 'newer' : undefined,
    );
    if (entry !== 'newer') {
      await this.fileSystem.delete(this.#entryPath(key));
      await this.#deleteBodies(key, [...listedIds, ...this.#knownIds(key, entry?.variants ?? [])]);
    }
    this.#doomed.delete(key);
    if (!entry && !this.#journal.usages.has(key)) return;
    this.#journal.record('drop', key);
    await this.#journal.sync();
  }

  /** A body that cannot be deleted, as when Windows has it open, is left to the next survey. */
  async #deleteBodies(key: string, ids: string[]): Promise<void> {
    for (const id of new Set(ids)) await quietly(() => this.fileSystem.delete(this.bodyPath(key, id)));
  }

  /** The journal knows the bodies of an entry that is damaged. */
  #knownIds(key: string, variants: Variant[]): string[] {
    return [...bodyIdsOf(variants), ...(this.#journal.usages.get(key)?.bodyIds ?? [])];
  }

  #entryPath(key: string): Path {
    return this.#directory.resolve(entryName(key));
  }

  #withKey(key: string, task: () => Promise<void>): Promise<void> {
    return inTurn(String(this.#entryPath(key)), task);
  }
}

function usageOf(key: string, entry: Entry): Usage {
  const size = entry.variants.reduce((sum, { body }) => sum + body.size, encodeEntry(key, entry).length);
  return { size, bodyIds: bodyIdsOf(entry.variants) };
}
