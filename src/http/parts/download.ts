import { checkInteger, wrongType } from '../../arguments.js';
import { HttpStatusError, SizeMismatchError } from '../../errors.js';
import { FileSystemError } from '../../fs/errors.js';
import type { FileSystem } from '../../fs/file-system.js';
import { type Path, toPath } from '../../fs/path.js';
import { quietly } from '../../io/promises.js';
import { checkExchange, Exchange, type ExchangeOptions } from '../bodies/exchange.js';
import { checkCallback } from '../callbacks.js';
import { sleep } from '../signals.js';
import { declaredSize } from './lengths.js';
import { PartialFile } from './partial-file.js';
import type { TransferProgress } from './progress.js';
import { continuationOf, type Extent, setRange, strongValidatorOf } from './resumption.js';

const LONGEST_DELAY_MILLIS = 30_000;
const FIRST_FLUSH_SIZE = 4 * 2 ** 20;
// Flushes grow apart, since on some file systems each one costs a copy of the file.
const FLUSH_GROWTH = 1.25;

/** How `download` fetches. */
export interface DownloadOptions extends ExchangeOptions {
  /** How many attempts in a row may fail without getting further than any before. The default is 3. */
  maxRetries?: number;
  /** The wait before a retry. It doubles with each that gets no further. The default is 500. */
  initialDelayMillis?: number;
  /** Called for each chunk, and once the file is in place. Bytes from an earlier call count. */
  onProgress?: (progress: TransferProgress) => void;
}

/** What `download` did. */
export interface DownloadResult {
  /** The size of the file, in bytes. */
  size: number;
  /** The headers of the last response. */
  headers: Headers;
}

const activePaths = new WeakMap<FileSystem, Set<string>>();

/**
 * Downloads `url` to `path`, which appears only when it is whole. A broken transfer is resumed, by this call or a later
 * one, if the server can prove that the file is the same. Until then its bytes are in `<path>.partial`.
 */
export async function download(
  url: string | URL,
  fileSystem: FileSystem,
  path: string | Path,
  options: DownloadOptions = {},
): Promise<DownloadResult> {
  const { maxRetries = 3, initialDelayMillis = 500 } = options;
  checkExchange(url, options, maxRetries);
  checkInteger('initialDelayMillis', initialDelayMillis);
  checkCallback('onProgress', options.onProgress);
  if (typeof fileSystem?.atomicMove !== 'function') throw wrongType('fileSystem', 'a FileSystem', fileSystem);
  const headers = new Headers(options.headers);
  if (headers.has('range') || headers.has('if-range')) throw new TypeError('download sets Range and If-Range itself');
  // Browsers drop this header, and send the same themselves with a range.
  headers.set('accept-encoding', 'identity');
  options.signal?.throwIfAborted();

  const { parent, name } = toPath(path);
  if (!parent || (await fileSystem.metadataOrNull(path))?.isDirectory)
    throw new FileSystemError('IS_A_DIRECTORY', path);
  const target = String((await fileSystem.canonicalize(parent)).resolve(name));
  const active = activePaths.get(fileSystem) ?? new Set();
  if (active.has(target)) throw new FileSystemError('BUSY', path, { reason: 'another download is writing it' });
  activePaths.set(fileSystem, active.add(target));
  try {
    const partial = new PartialFile(fileSystem, target, String(url));
    await partial.load();
    const lastHeaders = await fill(partial, String(url), { ...options, headers, maxRetries, initialDelayMillis });
    if (!(await partial.commit())) {
      await partial.discard();
      throw new FileSystemError('CHANGED', path, { reason: 'something else wrote to its partial file' });
    }
    options.onProgress?.({ byteCount: partial.size, totalSize: partial.size, isDone: true });
    return { size: partial.size, headers: lastHeaders };
  } finally {
    active.delete(target);
  }
}

/** Makes requests until `partial` is whole, and gives the headers of the last response. */
async function fill(
  partial: PartialFile,
  url: string,
  options: DownloadOptions & { maxRetries: number; initialDelayMillis: number },
): Promise<Headers> {
  let furthest = partial.size;
  let hasRestarted = false;
  let mayResume = true;
  for (let retryCount = 0; ;) {
    const exchange = new Exchange(url, options);
    let isShort = false;
    try {
      const headers = new Headers(options.headers);
      const isResuming: boolean = mayResume && !!partial.validator && partial.size > 0;
      if (isResuming) setRange(headers, url, partial);
      const response = await exchange.send({ headers });
      let extent: Extent | undefined;
      if (isResuming && (response.status === 206 || response.status === 416)) {
        extent = response.status === 206 ? continuationOf(response, partial) : undefined;
        mayResume = !!extent;
        if (!extent) continue;
        partial.totalSize = extent.totalSize;
      } else {
        if (response.status !== 200) throw new HttpStatusError(response);
        // Cross-origin, the length may be that of a hidden encoding. The browser itself fails a body that is cut short.
        const size = response.type === 'cors' ? null : declaredSize(response);
        extent = { start: 0, end: size, totalSize: size };
        hasRestarted = mayResume = true;
        await partial.restart(strongValidatorOf(response), size);
      }
      const sizeBefore = partial.size;
      const end = await receive(exchange, partial, extent, declaredSize(response), options).catch((error: unknown) => {
        // A range of a hidden encoding fails at its first byte, and always will.
        if (exchange.isBroken && response.type === 'cors' && partial.size === sizeBefore) mayResume = false;
        throw error;
      });
      isShort = end < (extent.end ?? 0);
      if (isShort) throw new SizeMismatchError(`${exchange.name} ended at byte ${end}, and not at ${extent.end}`);
      options.signal?.throwIfAborted();
      if (end === (extent.totalSize ?? end)) return response.headers;
    } catch (error) {
      if (partial.size > furthest) [furthest, retryCount] = [partial.size, 0];
      if (hasRestarted && !partial.validator) await quietly(() => partial.discard());
      if (!(exchange.isBroken || isShort) || retryCount >= options.maxRetries) throw error;
      exchange.close();
      const { initialDelayMillis, signal } = options;
      await sleep(
        Math.min(
          initialDelayMillis * 2 ** Math.min(retryCount++, 30),
          Math.max(initialDelayMillis, LONGEST_DELAY_MILLIS),
        ),
        signal,
      );
    } finally {
      exchange.close();
    }
  }
}

/** Appends what is new in the body, and gives the offset where it ended. What arrived before a failure is kept. */
async function receive(
  exchange: Exchange,
  partial: PartialFile,
  { start, end, totalSize }: Extent,
  likelySize: number | null,
  { onProgress }: DownloadOptions,
): Promise<number> {
  const sink = await partial.append();
  let offset = start;
  let flushAt = partial.size + FIRST_FLUSH_SIZE;
  try {
    for (let chunk; (chunk = await exchange.read());) {
      const fresh = chunk.subarray(partial.size - offset);
      offset += chunk.length;
      if (offset > (end ?? Infinity)) break;
      await sink.write(fresh);
      partial.size += fresh.length;
      if (partial.size >= flushAt) {
        await sink.flush();
        flushAt = partial.size * FLUSH_GROWTH + FIRST_FLUSH_SIZE;
      }
      const shownSize = totalSize ?? (partial.size <= (likelySize ?? -1) ? likelySize : null);
      onProgress?.({ byteCount: partial.size, totalSize: shownSize, isDone: false });
    }
  } catch (error) {
    // After a failure to store, `size` is not the file's, so there must be no retry.
    await sink.close().catch(() => (exchange.isBroken = false));
    throw error;
  }
  await sink.close();
  if (offset <= (end ?? Infinity)) return offset;
  await partial.discard();
  throw new SizeMismatchError(`${exchange.name} sent more than the ${end! - start} bytes that it declared`);
}
