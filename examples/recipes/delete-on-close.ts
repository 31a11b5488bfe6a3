import { type BufferedSource, ForwardingSource, toSource, type WaitOptions } from 'millrace';
import { ForwardingFileSystem, type Path } from 'millrace/fs';

/** A file system for spooled files: each is deleted when its source is closed, read to the end or not. */
export class ReadOnceFileSystem extends ForwardingFileSystem {
  override async source(path: string | Path, options?: WaitOptions): Promise<BufferedSource> {
    const source = await super.source(path);
    const deleting = new ForwardingSource(source);
    deleting.close = async (reason) => {
      try {
        await source.close(reason);
      } finally {
        await this.delete(path);
      }
    };
    return toSource(deleting, options);
  }
}
