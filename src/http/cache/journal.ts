// The order of use and the sizes, in a log that every instance appends to and follows. The entries are the truth:
// what the journal lacks is found by listing the directory.
import { Buffer } from '../../buffer/buffer.js';
import { CorruptError } from '../../errors.js';
import { hasCode } from '../../fs/errors.js';
import type { FileSystem } from '../../fs/file-system.js';
import type { Path } from '../../fs/path.js';
import { quietly } from '../../io/promises.js';
import { headerLine, newId, parseHeaderLine, seal, unseal } from './format.js';
import { inTurn } from './waiting.js';

const HEADER_LIMIT = 128;
/** A rewrite waits for this many lines beyond two for each entry, so its cost for each request is constant. */
const SPARE_LINE_COUNT = 128;

/** The files of one URL. */
export interface Usage {
  readonly size: number;
  readonly bodyIds: string[];
}

/** A request's right to store its answer. It is void once its URL has been invalidated. */
export interface Ticket {
  readonly key: string;
  isVoid: boolean;
}

/** `drop` is a deletion, and `void` an invalidation: of everything, with the key `*`. */
type Verb = 'put' | 'use' | 'drop' | 'void';

export class Journal {
  /** By key, with the least recently used first. */
  readonly usages = new Map<string, Usage>();
  readonly tickets = new Set<Ticket>();
  size = 0;
  /** Whether lines may have been lost since the directory was last listed. */
  needsSurvey = true;
  readonly #fileSystem: FileSystem;
  readonly #directory: Path;
  readonly #path: Path;
  #pending: string[] = [];
  /** The id of the file that `#fileOffset` is in. Each rewrite has a new one. */
  #generation: string | undefined;
  #fileOffset = 0;
  #lineCount = 0;
  /** After a failed rewrite, how many syncs go by before the next. */
  #restCount = 0;
  #startedSyncCount = 0;

  constructor(fileSystem: FileSystem, directory: Path) {
    this.#fileSystem = fileSystem;
    this.#directory = directory;
    this.#path = directory.resolve('millrace-http-cache.journal');
  }

  /** Notes an event, which takes effect at the next `sync`. */
  record(verb: Verb, key: string, usage?: Usage): void {
    this.#pending.push(lineOf(verb, key, usage));
    if (verb === 'void') this.#voidTickets(key);
  }

  /** Writes what was recorded, and learns what others have. Without the file it goes on in memory. Never fails. */
  async sync(): Promise<void> {
    const startedCount = this.#startedSyncCount;
    await inTurn(String(this.#path), async () => {
      // One that began after this call has done its work.
      if (this.#startedSyncCount > startedCount) return;
      this.#startedSyncCount++;
      const lines = this.#pending.splice(0);
      try {
        await this.#follow();
        if (lines.length > 0) {
          await this.#append(lines);
          await this.#follow();
        }
        if (this.#lineCount <= 2 * this.usages.size + SPARE_LINE_COUNT) return;
      } catch (error) {
        for (const line of lines) this.#apply(line);
        if (hasCode(error, 'UNSUPPORTED')) return;
      }
      if (this.#restCount-- <= 0) await quietly(() => this.#rewrite());
    });
  }

  async #append(lines: string[]): Promise<void> {
    const sink = await this.#fileSystem.appendingSink(this.#path, { mustExist: true });
    // The first line feed ends a line that a crash left torn. A failed write surfaces at `close`.
    void sink.writeUtf8(`\n${lines.map(seal).join('')}`);
    await sink.close();
  }

  async #follow(): Promise<void> {
    const handle = await this.#fileSystem.openReadOnly(this.#path);
    const buffer = new Buffer();
    try {
      await handle.read(0, buffer, HEADER_LIMIT);
      const [header] = buffer.readUtf8().split('\n');
      const generation = parseHeaderLine(header);
      const isNew = generation !== this.#generation;
      const start = isNew ? header.length : this.#fileOffset;
      const size = await handle.size();
      if (size < start) throw new CorruptError("The HTTP cache's journal was cut short");
      if (size > start) await handle.read(start, buffer, size - start);
      if (isNew) this.#restart(generation);
      const bytes = buffer.readByteArray();
      // What follows the last line feed may still be growing.
      const byteCount = bytes.lastIndexOf(0x0a) + 1;
      this.#fileOffset = start + byteCount;
      for (const line of new TextDecoder().decode(bytes.subarray(0, byteCount)).split('\n')) {
        const text = line && unseal(line);
        if (text) this.#apply(text);
        else if (text === undefined) this.needsSurvey = true;
      }
    } finally {
      buffer.clear();
      await quietly(() => handle.close());
    }
  }

  #restart(generation: string): void {
    this.#generation = generation;
    this.usages.clear();
    this.size = this.#lineCount = 0;
    this.needsSurvey = true;
    // The old file may have ended with invalidations that were never read.
    this.#voidTickets('*');
  }

  async #rewrite(): Promise<void> {
    this.#restCount = this.usages.size;
    const generation = newId();
    const lines = Array.from(this.usages, ([key, usage]) => seal(lineOf('put', key, usage)));
    const text = headerLine(generation) + lines.join('');
    await this.#fileSystem.createDirectories(this.#directory);
    await this.#fileSystem.write(this.#path, text);
    this.#generation = generation;
    this.#fileOffset = text.length;
    this.#lineCount = lines.length;
    this.#restCount = 0;
    this.needsSurvey = true;
  }

  #apply(line: string): void {
    const [verb, key, size, ...bodyIds] = line.split(' ');
    this.#lineCount++;
    if (verb === 'void') return this.#voidTickets(key);
    const old = this.usages.get(key);
    const usage = verb === 'put' ? { size: Number(size), bodyIds } : verb === 'use' ? old : undefined;
    this.usages.delete(key);
    if (usage) this.usages.set(key, usage);
    this.size += (usage?.size ?? 0) - (old?.size ?? 0);
  }

  #voidTickets(key: string): void {
    for (const ticket of this.tickets) if (key === '*' || ticket.key === key) ticket.isVoid = true;
  }
}

function lineOf(verb: Verb, key: string, usage?: Usage): string {
  return [verb, key, ...(usage ? [usage.size, ...usage.bodyIds] : [])].join(' ');
}
