import { describe } from '../../arguments.js';
import { sha256 } from '../../crypto/digests.js';
import { UnsupportedError } from '../../errors.js';
import type { FileSystem } from '../../fs/file-system.js';
import type { BufferedSink } from '../../io/buffered-sink.js';
import { quietly } from '../../io/promises.js';

const RECORD_VERSION = 1;
const MAXIMUM_RECORD_SIZE = 65_536;

/** What tells one version of a remote file from any other. */
export interface Validator {
  header: 'etag' | 'last-modified';
  value: string;
}

/**
 * The bytes of a download so far, beside its final path. A side record exists only while they are the start of the
 * version that it names, so it is deleted before they are replaced, and written before more are added.
 */
export class PartialFile {
  size = 0;
  totalSize: number | null = null;
  /** Without one, the bytes cannot be resumed. */
  validator: Validator | undefined;
  readonly #fileSystem: FileSystem;
  readonly #finalPath: string;
  readonly #path: string;
  readonly #recordPath: string;
  /** A digest, since a URL often holds a token. */
  readonly #urlDigest: string;

  constructor(fileSystem: FileSystem, path: string, url: string) {
    this.#fileSystem = fileSystem;
    this.#finalPath = path;
    this.#path = `${path}.partial`;
    this.#recordPath = `${path}.partial.json`;
    this.#urlDigest = sha256(url).hex();
  }

  /** Takes up what an earlier call left, if that is sound and is from the same URL. */
  async load(): Promise<void> {
    const { version, urlDigest, header, value, totalSize } = await this.#readRecord();
    if (typeof version === 'number' && version > RECORD_VERSION) {
      throw new UnsupportedError(
        `${describe(this.#recordPath)} has version ${version}, which is newer than this library`,
      );
    }
    if (version !== RECORD_VERSION || urlDigest !== this.#urlDigest) return;
    if ((header !== 'etag' && header !== 'last-modified') || typeof value !== 'string' || /[^ -~]/.test(value)) return;
    if (totalSize !== null && typeof totalSize !== 'number') return;
    const size = (await this.#fileSystem.metadataOrNull(this.#path))?.size ?? 0;
    if (size <= (totalSize ?? Infinity)) Object.assign(this, { size, totalSize, validator: { header, value } });
  }

  /** Empties the file, for a body that starts at the first byte. */
  async restart(validator: Validator | undefined, totalSize: number | null): Promise<void> {
    await this.discard();
    await this.#fileSystem.write(this.#path, '');
    const record = { version: RECORD_VERSION, urlDigest: this.#urlDigest, ...validator, totalSize };
    if (validator) await this.#fileSystem.write(this.#recordPath, JSON.stringify(record));
    this.validator = validator;
    this.totalSize = totalSize;
  }

  /** A sink that adds to the file. The caller counts what it writes in `size`. */
  append(): Promise<BufferedSink> {
    return this.#fileSystem.appendingSink(this.#path, { mustExist: true });
  }

  /** Moves the file to its final path, unless something else has written to it. Gives whether it did. */
  async commit(): Promise<boolean> {
    if ((await this.#fileSystem.metadata(this.#path)).size !== this.size) return false;
    await this.#fileSystem.atomicMove(this.#path, this.#finalPath);
    // The old file is gone, so this must not fail the download. A record without bytes resumes nothing.
    await quietly(() => this.#fileSystem.delete(this.#recordPath));
    return true;
  }

  /** Deletes the bytes and their record. */
  async discard(): Promise<void> {
    this.validator = undefined;
    this.size = 0;
    await this.#fileSystem.delete(this.#recordPath);
    await this.#fileSystem.delete(this.#path);
  }

  /** Empty if the record is missing or damaged. */
  async #readRecord(): Promise<Record<string, unknown>> {
    const size = (await this.#fileSystem.metadataOrNull(this.#recordPath))?.size;
    if (!size || size > MAXIMUM_RECORD_SIZE) return {};
    const text = await this.#fileSystem.read(this.#recordPath, (source) => source.readUtf8());
    try {
      return Object(JSON.parse(text)) as Record<string, unknown>;
    } catch {
      return {};
    }
  }
}
