import { Buffer } from '../../buffer/buffer.js';
import { ChunkCipher, HEADER_SIZE } from '../../crypto/gcm/chunk-cipher.js';
import type { CheckedKey } from '../../crypto/gcm/keys.js';
import { quietly } from '../../io/promises.js';
import { hasCode } from '../errors.js';
import { changeDroppers, type FileHandle } from '../file-handle.js';
import { hasWebLocks } from '../lease.js';
import { withLock } from './locks.js';
import { readStored, StoredChunks } from './stored-chunks.js';

/** How often a read is tried again while a writer that no lock reaches keeps changing the file's size. */
const MAXIMUM_RETRY_COUNT = 8;

/** What it takes to open a file. */
export interface Opening {
  readonly key: CheckedKey;
  /** That of a file which gets a new header. */
  readonly chunkSize: number;
  /** Runs `task` while nobody gives the file a header. It is taken before the lock of the content, never inside it. */
  withNameLock<T>(task: () => Promise<T>): Promise<T>;
}

/** A header is unique and travels with the file, so its lock holds whatever the path, link or wrapper. */
function withContentLock<T>(header: Uint8Array, task: () => Promise<T>): Promise<T> {
  return withLock(`content:${header.join()}`, task);
}

/** An OPFS handle follows its path, so there a file must not be replaced while a change to it is in progress. */
export function withoutReplacement<T>(opening: Opening, task: () => Promise<T>): Promise<T> {
  return hasWebLocks() ? opening.withNameLock(task) : task();
}

function readHeader(handle: FileHandle): Promise<Uint8Array> {
  return readStored(handle, 0, HEADER_SIZE);
}

async function hasHeader(handle: FileHandle, header: Uint8Array): Promise<boolean> {
  return (await readHeader(handle)).join() === header.join();
}

/** A back end may hold writes back until a flush, and the tab that gets the lock next must see them. */
async function publish(handle: FileHandle): Promise<void> {
  if (hasWebLocks()) await handle.flush();
}

/** An open encrypted file that others may be changing. It keeps nothing of the file but the header. */
export class EncryptedFile {
  handle: FileHandle;
  readonly #opening: Opening;
  #chunks!: StoredChunks;
  /** Set while the file is open for reading only. */
  #reopen: (() => Promise<FileHandle>) | undefined;

  private constructor(handle: FileHandle, opening: Opening) {
    this.handle = handle;
    this.#opening = opening;
  }

  /** Checks the header and the key. */
  static async forReading(opening: Opening, open: () => Promise<FileHandle>): Promise<EncryptedFile> {
    const attempt = async (): Promise<EncryptedFile> =>
      new EncryptedFile(await open(), opening).#start((file) => {
        file.#reopen = open;
        return file.#load();
      });
    try {
      return await attempt();
    } catch (error) {
      // Its creator may be about to write the header.
      if (!hasCode(error, 'CORRUPT', 'CHANGED')) throw error;
      return opening.withNameLock(attempt);
    }
  }

  /** Checks the header and the key, unless the file has no bytes or is to be `emptied`: then it gets a new header. */
  static forWriting(opening: Opening, open: () => Promise<FileHandle>, emptied = false): Promise<EncryptedFile> {
    return opening.withNameLock(async () =>
      new EncryptedFile(await open(), opening).#start(async (file) => {
        const header = await readHeader(file.handle);
        if (header.length === 0) await file.#create();
        else if (!emptied) await file.#load(header);
        else await withContentLock(header, () => file.#create(true));
      }),
    );
  }

  /** Runs `task`, which only reads. It takes no lock unless it finds damage, which may be a write in progress. */
  async read<T>(task: (chunks: StoredChunks) => Promise<T>): Promise<T> {
    const { handle } = this;
    try {
      return await task(this.#chunks);
    } catch (error) {
      if (!hasCode(error, 'CORRUPT', 'CHANGED') && handle === this.handle) throw error;
    }
    return this.#exclusively(async (chunks) => {
      for (let retryCount = 0; ; retryCount++) {
        const size = await this.handle.size();
        try {
          return await task(chunks);
        } catch (error) {
          const mayPass = hasCode(error, 'CORRUPT') && retryCount < MAXIMUM_RETRY_COUNT;
          if (!mayPass || size === (await this.handle.size())) throw error;
        }
      }
    });
  }

  /** Runs `task` while no other writer does. */
  change(task: (chunks: StoredChunks) => Promise<void>): Promise<void> {
    return this.#exclusively(async (chunks) => {
      try {
        await task(chunks);
        await publish(this.handle);
      } catch (error) {
        // These chunks fit the file only as it is under this lock. Tried again later, they would overwrite another's.
        changeDroppers.get(this.handle)?.();
        throw error;
      }
    });
  }

  /** Releases the file. */
  close(): Promise<void> {
    this.#reopen = undefined;
    return this.handle.close();
  }

  /** A read-only handle may be a snapshot that a change has spoilt. A new one serves if the path holds the same file. */
  async #refresh(cipher: ChunkCipher): Promise<void> {
    if (!this.#reopen) return;
    let spare = await this.#reopen();
    try {
      if (!(await hasHeader(spare, cipher.header)) || !this.#reopen) return;
      [this.handle, spare] = [spare, this.handle];
      this.#chunks = new StoredChunks(this.handle, cipher);
    } finally {
      await spare.close();
    }
  }

  async #exclusively<T>(task: (chunks: StoredChunks) => Promise<T>): Promise<T> {
    for (;;) {
      const { cipher } = this.#chunks;
      const { header } = cipher;
      const attempt = async (): Promise<false | { value: T }> => {
        await quietly(() => this.#refresh(cipher));
        // A sink may have emptied the file since, and chunks under the old header would ruin it.
        const isCurrent = await hasHeader(this.handle, header);
        return isCurrent && { value: await task(this.#chunks) };
      };
      const outcome = await withoutReplacement(this.#opening, () => withContentLock(header, attempt));
      if (outcome) return outcome.value;
      await this.#opening.withNameLock(() => this.#load());
    }
  }

  async #start(prepare: (file: EncryptedFile) => Promise<void>): Promise<this> {
    try {
      await prepare(this);
      return this;
    } catch (error) {
      await quietly(() => this.handle.close());
      throw error;
    }
  }

  async #load(header?: Uint8Array): Promise<void> {
    const cipher = await ChunkCipher.parse(this.#opening.key, header ?? (await readHeader(this.handle)));
    this.#chunks = new StoredChunks(this.handle, cipher);
  }

  async #create(hasContent = false): Promise<void> {
    const { handle } = this;
    const cipher = await ChunkCipher.create(this.#opening.key, this.#opening.chunkSize);
    const lastChunk = await cipher.sealChunk(0, new Uint8Array(0));
    if (hasContent) await handle.resize(0);
    try {
      await handle.write(0, new Buffer().write(cipher.header).write(lastChunk));
    } catch (error) {
      // Half a header would refuse every later append.
      await quietly(() => handle.resize(0));
      throw error;
    }
    await publish(handle);
    this.#chunks = new StoredChunks(handle, cipher);
  }
}
