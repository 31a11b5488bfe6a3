import { fromPlatformError, QuotaError, UnsupportedError } from '../errors.js';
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

/** Some browsers read a download's URL only once the user has answered a prompt, and none says when it has. */
const URL_LIFETIME_MILLIS = 5 * 60_000;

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

/** A download. It starts only when all the bytes are in hand, as Blobs, which a browser may keep on disk. */
export function download(fileName: string, type: string): Destination {
  if (typeof document === 'undefined') {
    throw new UnsupportedError(`Could not save "${fileName}": saveFile needs a page, and there is no document here`);
  }
  let parts: Blob[] = [];
  // A Blob that the browser had no room for fails only when it is read, which would be after we reported success.
  async function confirmStored(blob: Blob): Promise<void> {
    try {
      await blob.slice(-1).arrayBuffer();
    } catch (cause) {
      throw new QuotaError(`Could not save "${fileName}": the browser has no room to hold the download`, { cause });
    }
  }
  return {
    method: 'download',
    fileName,
    append(part) {
      parts.push(part);
      return confirmStored(part);
    },
    async commit(signal) {
      const blob = new Blob(parts, { type });
      await confirmStored(blob);
      signal?.throwIfAborted();
      const url = URL.createObjectURL(blob);
      Object.assign(document.createElement('a'), { href: url, download: fileName }).click();
      setTimeout(URL.revokeObjectURL.bind(URL, url), URL_LIFETIME_MILLIS);
    },
    async discard() {
      parts = [];
    },
  };
}
