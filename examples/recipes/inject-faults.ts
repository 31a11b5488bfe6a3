import { type Buffer, type BufferedSink, ForwardingSink, QuotaError, toSink } from 'millrace';
import { type AppendOptions, ForwardingFileSystem, type Path, type SinkOptions } from 'millrace/fs';

/** A file system whose sinks fail as on a full disk, once they have taken `freeByteCount` bytes between them. */
export class FillingFileSystem extends ForwardingFileSystem {
  freeByteCount = Infinity;

  override async sink(path: string | Path, options?: SinkOptions): Promise<BufferedSink> {
    return this.#limit(await super.sink(path, options));
  }

  override async appendingSink(path: string | Path, options?: AppendOptions): Promise<BufferedSink> {
    return this.#limit(await super.appendingSink(path, options));
  }

  #limit(sink: BufferedSink): BufferedSink {
    const limited = new ForwardingSink(sink);
    limited.write = (source: Buffer, byteCount: number) => {
      if (byteCount > this.freeByteCount) throw new QuotaError('The disk is full');
      this.freeByteCount -= byteCount;
      return sink.write(source, byteCount);
    };
    return toSink(limited);
  }
}
