import { ForwardingSink, ForwardingSource, toSink, toSource } from 'millrace';
import { FileHandle, ForwardingFileSystem } from 'millrace/fs';
import type { Job } from './job.js';

type Trouble = Pick<Job, 'step' | 'opened'>;

class TroubledHandle extends FileHandle {
  readonly #release;

  constructor(
    readonly trouble: Trouble,
    readonly delegate: FileHandle,
  ) {
    super({ readWrite: delegate.readWrite });
    this.#release = trouble.opened('a file handle');
  }

  async protectedRead(fileOffset, byteCount) {
    await this.trouble.step('a read of a handle');
    const bytes = new Uint8Array(byteCount);
    return bytes.subarray(0, Math.max(0, await this.delegate.read(fileOffset, bytes)));
  }

  async protectedWrite(fileOffset, bytes) {
    await this.trouble.step('a write to a handle');
    await this.delegate.write(fileOffset, bytes);
  }

  protectedSize = () => this.delegate.size();
  protectedResize = (size) => this.delegate.resize(size);
  protectedFlush = () => this.delegate.flush();
  protectedClose = () => this.delegate.close().finally(this.#release);
}

/** A file system in which opening, reading, writing and closing are steps, and every open file is counted. */
export class TroubledFileSystem extends ForwardingFileSystem {
  constructor(
    readonly trouble: Trouble,
    delegate,
  ) {
    super(delegate);
  }

  async onPathParameter(path, functionName) {
    await this.trouble.step(functionName);
    return path;
  }

  async source(path, options) {
    const file = await super.source(path);
    const release = this.trouble.opened('a file source');
    const source = new ForwardingSource(file);
    source.read = (sink, byteCount) => this.trouble.step('a file read').then(() => file.read(sink, byteCount));
    source.close = (reason) => file.close(reason).finally(release);
    return toSource(source, options);
  }

  async sink(path, options) {
    return this.#troubled(await super.sink(path, options), options);
  }

  async appendingSink(path, options) {
    return this.#troubled(await super.appendingSink(path, options), options);
  }

  async openReadOnly(path) {
    return new TroubledHandle(this.trouble, await super.openReadOnly(path));
  }

  async openReadWrite(path, options) {
    return new TroubledHandle(this.trouble, await super.openReadWrite(path, options));
  }

  #troubled(file, options) {
    const release = this.trouble.opened('a file sink');
    const sink = new ForwardingSink(file);
    sink.write = (source, byteCount) => this.trouble.step('a file write').then(() => file.write(source, byteCount));
    sink.close = () => this.trouble.step('a file close').then(() => file.close().finally(release));
    sink.abort = (reason) => file.abort(reason).finally(release);
    return toSink(sink, options);
  }
}
