import { type FileHandle as SystemHandle, open } from 'node:fs/promises';
import type { Buffer } from '../../buffer/buffer.js';
import { IoError } from '../../errors.js';
import { FileHandle } from '../../fs/file-handle.js';
import { TRANSFER_SIZE } from '../../fs/file-streams.js';
import type { Path } from '../../fs/path.js';
import { quietly } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import type { Source } from '../../io/source.js';
import { onPath, orNull } from './errors.js';

/** An open file of the system, with our errors. A null offset is the descriptor's own position. */
export class Descriptor {
  readonly system: SystemHandle;
  readonly #path: Path;

  /** `path` is what errors name. */
  constructor(system: SystemHandle, path: Path) {
    this.system = system;
    this.#path = path;
  }

  static async open(path: Path, flags: number): Promise<Descriptor> {
    return new Descriptor(await onPath(path, (text) => open(text, flags)), path);
  }

  async read(fileOffset: number | null, byteCount: number): Promise<Uint8Array> {
    // Not a Node Buffer: those may be cut from a shared slab, and hold what was there before.
    const bytes = new Uint8Array(byteCount);
    const { bytesRead } = await onPath(this.#path, () => this.system.read(bytes, 0, byteCount, fileOffset));
    return bytesRead === byteCount ? bytes : bytes.slice(0, bytesRead);
  }

  write(fileOffset: number | null, bytes: Uint8Array): Promise<void> {
    return onPath(this.#path, async (text) => {
      // A write may be short, as when the disk fills. The next one then says why.
      for (let done = 0; done < bytes.length;) {
        const position = fileOffset === null ? null : fileOffset + done;
        const { bytesWritten } = await this.system.write(bytes, done, bytes.length - done, position);
        if (bytesWritten === 0) throw new IoError(`${text}: the system accepts no more bytes`);
        done += bytesWritten;
      }
    });
  }

  stat(): Promise<{ size: number; isFile(): boolean; isDirectory(): boolean }> {
    return onPath(this.#path, () => this.system.stat());
  }

  resize(size: number): Promise<void> {
    return onPath(this.#path, () => this.system.truncate(size));
  }

  async sync(): Promise<void> {
    // A pipe or a terminal has no disk behind it.
    await onPath(this.#path, () => orNull(this.system.sync(), 'EINVAL', 'ENOTSUP'));
  }

  /** Waits for a call in progress. */
  close(): Promise<void> {
    return onPath(this.#path, () => this.system.close());
  }
}

/** Writes at a descriptor's own position, which suits appends and pipes. */
export class DescriptorSink implements Sink {
  protected readonly descriptor: Descriptor;
  protected isAborted = false;

  constructor(descriptor: Descriptor) {
    this.descriptor = descriptor;
  }

  async write(source: Buffer, byteCount: number): Promise<void> {
    for (let remaining = byteCount; remaining > 0 && !this.isAborted; remaining -= TRANSFER_SIZE) {
      await this.descriptor.write(null, source.readByteArray(Math.min(remaining, TRANSFER_SIZE)));
    }
  }

  /** The bytes are with the system already, where every reader sees them. */
  flush(): void {}

  close(): Promise<void> {
    return this.descriptor.close();
  }

  abort(): Promise<void> {
    this.isAborted = true;
    return quietly(() => this.descriptor.close());
  }
}

/** Reads a pipe or a device, which has no offsets. */
export function sequentialSource(descriptor: Descriptor): Source {
  return {
    async read(sink, byteCount) {
      const bytes = await descriptor.read(null, byteCount);
      sink.adopt(bytes);
      return bytes.length || -1;
    },
    // Not awaited: a read in progress holds the descriptor until the other end writes, which may be never.
    close: () => void quietly(() => descriptor.close()),
  };
}

/** A handle on a descriptor. */
export class NodeFileHandle extends FileHandle {
  readonly #descriptor: Descriptor;

  constructor(descriptor: Descriptor, readWrite: boolean) {
    super({ readWrite });
    this.#descriptor = descriptor;
  }

  protected protectedRead(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    return this.#descriptor.read(fileOffset, byteCount);
  }

  protected async protectedSize(): Promise<number> {
    return (await this.#descriptor.stat()).size;
  }

  protected override protectedWrite(fileOffset: number, bytes: Uint8Array): Promise<void> {
    return this.#descriptor.write(fileOffset, bytes);
  }

  protected override protectedResize(size: number): Promise<void> {
    return this.#descriptor.resize(size);
  }

  protected override protectedFlush(): Promise<void> {
    return this.#descriptor.sync();
  }

  protected protectedClose(): Promise<void> {
    return this.#descriptor.close();
  }
}
