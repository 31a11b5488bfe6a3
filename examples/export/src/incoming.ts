// Copies what the user adds into a directory that nobody sees until it is complete.
import type { FileSystem } from 'millrace/fs';
import { messageOf } from './format.js';

/** A file to add, or (with no `file`, and a path that ends in '/') an empty folder. */
export interface Incoming {
  path: string;
  file?: File;
}

/** One thing that the user added: a file, or all that a folder holds. Its paths start with the same name. */
export type Group = Incoming[];

/** How to watch and stop a copy. */
export interface CopyOptions {
  signal: AbortSignal;
  /** Gets the bytes and the items copied so far. */
  onProgress: (byteCount: number, itemCount: number) => void;
}

const SMALL_FILE_SIZE = 256 * 1024;
/** Operations that start together share a transaction. */
const BATCH_SIZE = 128;

/** The name of the file or folder at the top of `path`. */
export const topNameOf = (path: string): string => path.split('/', 1)[0];

/** Runs `task` on every item, many at a time. When it settles, none is still running. */
export async function inBatches<T>(items: readonly T[], task: (item: T) => Promise<unknown>): Promise<void> {
  for (let start = 0; start < items.length; start += BATCH_SIZE) {
    for (const outcome of await Promise.allSettled(items.slice(start, start + BATCH_SIZE).map(task))) {
      if (outcome.status === 'rejected') throw outcome.reason;
    }
  }
}

/** The groups' items. A group whose name is taken gets a number, so that nothing is replaced. */
export function withFreeNames(groups: Group[], takenNames: string[]): Incoming[] {
  const taken = new Set(takenNames);
  const lastNumbers = new Map<string, number>();
  return groups.flatMap((group) => {
    const name = topNameOf(group[0].path);
    const extension = group[0].path === name ? (/(?<=.)\.[^.]+$/.exec(name)?.[0] ?? '') : '';
    let free = name;
    let number = lastNumbers.get(name) ?? 1;
    while (taken.has(free)) free = `${name.slice(0, name.length - extension.length)} (${++number})${extension}`;
    lastNumbers.set(name, number);
    taken.add(free);
    return group.map((item) => ({ ...item, path: free + item.path.slice(name.length) }));
  });
}

/** Copies `items` into `directory`, which it creates. A failure names the file, and has the original as its cause. */
export async function copyIn(
  fileSystem: FileSystem,
  directory: string,
  items: Incoming[],
  { signal, onProgress }: CopyOptions,
): Promise<void> {
  const folders = new Set(['']);
  for (const { path } of items) {
    if (/(^|\/)\.\.?(\/|$)|^\/|^$/.test(path)) throw new Error(`"${path}" is not a name that a file can have.`);
    folders.add(path.slice(0, path.lastIndexOf('/') + 1));
  }
  await inBatches([...folders], async (folder) => {
    signal.throwIfAborted();
    await fileSystem.createDirectories(`${directory}/${folder}`);
  });

  let byteCount = 0;
  let itemCount = 0;
  const counting = (file: File): ReadableStream<Uint8Array> =>
    file.stream().pipeThrough(
      new TransformStream({
        transform(chunk, controller) {
          onProgress((byteCount += chunk.length), itemCount);
          controller.enqueue(chunk);
        },
      }),
    );
  const isSmall = ({ file }: Incoming): boolean => (file?.size ?? 0) <= SMALL_FILE_SIZE;
  async function copy(item: Incoming): Promise<void> {
    const { path, file } = item;
    try {
      if (file) {
        const data = isSmall(item) ? await file.arrayBuffer() : counting(file);
        await fileSystem.write(`${directory}/${path}`, data, { signal, mustCreate: true });
        if (isSmall(item)) byteCount += file.size;
      }
    } catch (cause) {
      signal.throwIfAborted();
      throw new Error(`Could not store "${path}": ${messageOf(cause)}`, { cause });
    }
    onProgress(byteCount, ++itemCount);
  }
  await inBatches(items.filter(isSmall), copy);
  for (const item of items) if (!isSmall(item)) await copy(item);
}
