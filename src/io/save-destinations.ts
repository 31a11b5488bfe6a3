import { fromPlatformError } from '../errors.js';
import { quietly } from './promises.js';

/** Where `saveFile` puts bytes. Nothing looks like a finished file until `commit` resolves. */
export interface Destination {
  readonly method: 'picker' | 'download';
  readonly fileName: string;
  append(part: Blob): Promise<void>;
  /** Looks at `signal` for the last time, just before the step that cannot be undone. */
  commit(signal: AbortSignal | undefined): Promise<void>;
  /** Never rejects. */
  discard(): Promise<void>;
}

/** A file that the user picked. The browser writes to a temporary file, and swaps it in on commit. */
export function pickedFile(handle: FileSystemFileHandle & { remove?(): Promise<void> }): Destination {
  let opening: Promise<FileSystemWritableFileStream> | undefined;
  async function withStream(action: (stream: FileSystemWritableFileStream) => Promise<void>): Promise<void> {
    try {
      await action(await (opening ??= handle.createWritable()));
    } catch (cause) {
      throw fromPlatformError(`Could not save "${handle.name}"`, cause);
    }
  }
  return {
    method: 'picker',
    fileName: handle.name,
    append: (part) => withStream((stream) => stream.write(part)),
    async commit(signal) {
      signal?.throwIfAborted();
      await withStream((stream) => stream.close());
    },
    async discard() {
      await quietly(async () => (await opening)?.abort());
      await quietly(async () => {
        // The picker leaves an empty file, which could pass for the export. A file with contents is never ours to remove.
        if ((await handle.getFile()).size === 0) await handle.remove?.();
      });
    },
  };
}
