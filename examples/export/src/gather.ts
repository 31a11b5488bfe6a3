import { messageOf } from './format.js';
import type { Group } from './incoming.js';

/** Runs one call of the callback-style entries API. A failure names the path. */
function read<T>(path: string, call: (resolve: (value: T) => void, reject: ErrorCallback) => void): Promise<T> {
  return new Promise((resolve, reject) => {
    call(resolve, (cause) => reject(new Error(`Could not read "${path}": ${messageOf(cause)}`, { cause })));
  });
}

async function walk(entry: FileSystemEntry, path: string, onFile: () => void): Promise<Group> {
  if (entry.isFile) {
    const file = await read<File>(path, (resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    // The first look at `size` blocks on the disk. Here those waits are spread over many tasks.
    void file.size;
    onFile();
    return [{ path, file }];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const items: Group[] = [];
  // A reader gives its entries in batches (of 100 in Chromium), and then an empty one.
  for (;;) {
    const batch = await read<FileSystemEntry[]>(path, (resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return items.length > 0 ? items.flat() : [{ path: `${path}/` }];
    items.push(...(await Promise.all(batch.map((child) => walk(child, `${path}/${child.name}`, onFile)))));
  }
}

/** All that a drop holds, empty folders too. Call it inside the `drop` handler: the browser empties `transfer` after. */
export function gatherDrop(transfer: DataTransfer, onFile: () => void): Promise<Group[]> {
  const dropped = [...transfer.items].filter((item) => item.kind === 'file');
  return Promise.all(
    dropped.map(async (item) => {
      const entry = item.webkitGetAsEntry();
      if (entry?.isDirectory) return walk(entry, entry.name, onFile);
      const file = item.getAsFile();
      if (!file) throw new Error('The browser did not hand over one of the dropped files.');
      return [{ path: file.name, file }];
    }),
  );
}

/** The files that a file input holds. Browsers leave empty folders out of a picked folder. */
export function gatherPicked(files: File[]): Group[] {
  if (files[0]?.webkitRelativePath) return [files.map((file) => ({ path: file.webkitRelativePath, file }))];
  return files.map((file) => [{ path: file.name, file }]);
}
