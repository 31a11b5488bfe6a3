import { wrongType } from '../arguments.js';
import { fromPlatformError } from '../errors.js';
import { toSource } from './buffered-source.js';
import { Cancellation } from './cancellation.js';
import type { Input } from './input.js';
import { ignore } from './promises.js';
import { toReadableStream } from './readable-stream.js';
import { pickedFile, type Destination } from './save-destinations.js';
import { Download } from './save-download.js';
import { sweepSpools } from './save-spool.js';

/** Options of {@link saveFile}. */
export interface SaveOptions {
  /** Stops the save and cancels its input. */
  signal?: AbortSignal;
  /** The file's media type. Default: `application/octet-stream`. */
  type?: string;
}

/** What {@link saveFile} did. */
export interface SaveResult {
  /** `'picker'`: the file is on disk. `'download'`: the browser has it, and does not tell a page what follows. */
  method: 'picker' | 'download';
  /** The name that the user chose in the picker, or else the one given. */
  fileName: string;
  byteCount: number;
}

interface PickerHost {
  showSaveFilePicker?(options: { suggestedName: string; types: object[] }): Promise<FileSystemFileHandle>;
}

/** Each part is a round trip to the browser's own process, so parts are large. */
const PART_SIZE = 2 * 1024 * 1024;

/** The picker's filter, which keeps the extension on a new name. It throws on what these patterns leave out. */
function pickerTypes(fileName: string, type: string): object[] {
  const extension = /\.[a-z\d]{1,15}$/i.exec(fileName)?.[0];
  const essence = /^[\w.+-]+\/[\w.+-]+/.exec(type)?.[0];
  return extension && essence ? [{ accept: { [essence]: [extension] } }] : [];
}

async function chooseDestination(fileName: string, type: string): Promise<Destination> {
  const host = globalThis as PickerHost;
  if (!host.showSaveFilePicker) return new Download(fileName, type);
  try {
    return pickedFile(await host.showSaveFilePicker({ suggestedName: fileName, types: pickerTypes(fileName, type) }));
  } catch (cause) {
    const name = (cause as Error | undefined)?.name;
    if (name === 'AbortError') throw cause;
    // A cross-origin frame, no user gesture, or a policy.
    if (name === 'SecurityError' || name === 'NotAllowedError') return new Download(fileName, type);
    throw fromPlatformError(`Could not ask where to save "${fileName}"`, cause);
  }
}

/** A page cannot close a picker. After an abort we stop waiting, and discard whatever the user picks later. */
async function unlessAborted(choice: Promise<Destination>, signal: AbortSignal | undefined): Promise<Destination> {
  const cancellation = new Cancellation(() => void choice.then((late) => late.discard(), ignore));
  const stopWatching = cancellation.watch(signal);
  try {
    return await cancellation.race(choice);
  } finally {
    stopWatching();
  }
}

/** Copies all of `reader`, making each part while the one before is being written. Gives the byte count. */
async function copy(
  reader: ReadableStreamDefaultReader<Uint8Array<ArrayBuffer>>,
  destination: Destination,
): Promise<number> {
  let byteCount = 0;
  let appending: Promise<void> | undefined;
  for (let done = false; !done;) {
    const chunks: BlobPart[] = [];
    for (const partEnd = byteCount + PART_SIZE; !done && byteCount < partEnd;) {
      const result = await reader.read();
      done = result.done;
      if (result.value) chunks.push(result.value);
      byteCount += result.value?.length ?? 0;
    }
    await appending;
    appending = destination.append(new Blob(chunks));
    // Cancelling ends a read that is waiting, so the `await` above or below meets the failure at once.
    appending.catch((error) => reader.cancel(error)).catch(ignore);
  }
  await appending;
  return byteCount;
}

/**
 * Saves `data` as a file of the user's. Where the browser has a save picker, this asks for a place and streams to disk;
 * call it straight from a click, before any `await`. Elsewhere, or if the picker is refused, it gathers the data in
 * the site's storage, and starts a download once it has all of it.
 *
 * It resolves only when every byte is handed over. Otherwise it rejects, cancels the input, and leaves no partial file
 * or download. A dismissed picker is a cancellation: it rejects with the browser's `AbortError`, while `signal` rejects
 * with its own `reason`.
 *
 * @param data The contents, or a function that gives them, called only once there is a place for them.
 * @example
 * button.onclick = () => saveFile('export.zip', () => zipStream(entries), { type: 'application/zip' });
 */
export async function saveFile(
  fileName: string,
  data: Input | (() => Input),
  options: SaveOptions = {},
): Promise<SaveResult> {
  const { signal, type = 'application/octet-stream' } = options;
  if (typeof fileName !== 'string' || fileName === '') throw wrongType('fileName', 'a non-empty string', fileName);
  if (typeof type !== 'string') throw wrongType('type', 'a string', type);

  const open = (input: Input): ReadableStreamDefaultReader<Uint8Array<ArrayBuffer>> =>
    toReadableStream(toSource(input, { signal })).getReader();
  // A bad input is refused before the picker opens, because picking a file empties it.
  let reader = typeof data === 'function' ? undefined : open(data);
  let destination: Destination | undefined;
  try {
    signal?.throwIfAborted();
    destination = await unlessAborted(chooseDestination(fileName, type), signal);
    void sweepSpools();
    reader ??= open((data as () => Input)());
    const byteCount = await copy(reader, destination);
    await destination.commit(signal);
    return { method: destination.method, fileName: destination.fileName, byteCount };
  } catch (error) {
    // Not awaited: an input that is slow to cancel must not hold back the failure.
    reader?.cancel(error).catch(ignore);
    await destination?.discard();
    throw error;
  }
}
