import { Buffer } from '../../../src/index.js';
import { EncryptingFileSystem, FakeFileSystem, FileHandle, ForwardingFileSystem } from '../../../src/fs/index.js';
import { noise } from '../../support/data.js';

export const KEY = noise(32, 7);
export const CHUNK = 1024;

export const bytesOf = (fs, path = '/f') => fs.read(path, (source) => source.readByteArray());

export async function append(fs, bytes, path = '/f') {
  const sink = await fs.appendingSink(path);
  await sink.write(bytes);
  await sink.close();
}

/** Counts what its handles move, and lets a test stand in for their writes. */
class SpyingFileSystem extends ForwardingFileSystem {
  byteCount = 0;
  onWrite = (handle, offset, bytes) => handle.write(offset, bytes);

  override async openReadOnly(path) {
    return new SpyingHandle(this, await super.openReadOnly(path));
  }

  override async openReadWrite(path, options) {
    return new SpyingHandle(this, await super.openReadWrite(path, options));
  }
}

class SpyingHandle extends FileHandle {
  constructor(
    readonly spy,
    readonly inner,
  ) {
    super({ readWrite: inner.readWrite });
  }

  async protectedRead(offset, byteCount) {
    const buffer = new Buffer();
    await this.inner.read(offset, buffer, byteCount);
    this.spy.byteCount += buffer.size;
    return buffer.readByteArray();
  }

  protectedWrite(offset, bytes) {
    this.spy.byteCount += bytes.length;
    return this.spy.onWrite(this.inner, offset, bytes);
  }

  protectedSize = () => this.inner.size();
  protectedResize = (size) => this.inner.resize(size);
  protectedClose = () => this.inner.close();
}

export function setUp(chunkSize = CHUNK) {
  const raw = new FakeFileSystem();
  const spy = new SpyingFileSystem(raw);
  return { raw, spy, fs: new EncryptingFileSystem(spy, { key: KEY, chunkSize }) };
}
