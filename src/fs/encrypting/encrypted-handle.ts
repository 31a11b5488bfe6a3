import { Buffer } from '../../buffer/buffer.js';
import { FileHandle } from '../file-handle.js';
import type { EncryptedFile } from './encrypted-file.js';

/** Random access to the plain bytes of an encrypted file. */
export class EncryptedHandle extends FileHandle {
  readonly #file: EncryptedFile;

  constructor(file: EncryptedFile) {
    super({ readWrite: file.handle.readWrite });
    this.#file = file;
  }

  protected async protectedRead(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    const plain = new Buffer();
    for (const chunk of await this.#file.read((chunks) => chunks.read(fileOffset, byteCount))) plain.adopt(chunk);
    const bytes = plain.readByteArray(Math.min(byteCount, plain.size));
    plain.clear();
    return bytes;
  }

  protected protectedSize(): Promise<number> {
    return this.#file.read((chunks) => chunks.size());
  }

  protected override protectedWrite(fileOffset: number, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    return this.#file.change((chunks) => chunks.write(new Buffer().adopt(bytes), fileOffset));
  }

  protected override protectedResize(size: number): Promise<void> {
    return this.#file.change((chunks) => chunks.resize(size));
  }

  protected override protectedFlush(): Promise<void> {
    return this.#file.handle.flush();
  }

  protected protectedClose(): Promise<void> {
    return this.#file.close();
  }
}
