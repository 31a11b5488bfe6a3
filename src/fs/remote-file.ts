import { wrongType } from '../arguments.js';
import { ClosedError } from '../errors.js';
import { checkTimeLimits } from '../io/cancellation.js';
import { FileHandle, readCancellers } from './file-handle.js';
import { type Piece, RangeClient, type RemoteFileOptions } from './remote/range-client.js';
import { FIRST_WINDOW_SIZE, WindowCache } from './remote/window-cache.js';

export type { RemoteFileOptions };

class RemoteFile extends FileHandle {
  readonly #client: RangeClient;
  readonly #cache: WindowCache;

  constructor(client: RangeClient, firstPiece: Piece) {
    super({ readWrite: false });
    this.#client = client;
    this.#cache = new WindowCache(client.size, firstPiece, (start, end) => client.read(start, end));
    readCancellers.set(this, () => client.lifetime.cancel(new ClosedError('The remote file is closed')));
  }

  protected async protectedRead(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    this.#client.lifetime.check();
    return this.#cache.read(fileOffset, byteCount);
  }

  protected protectedSize(): number {
    return this.#client.size;
  }

  protected protectedClose(): void {
    this.#cache.clear();
  }
}

/**
 * Opens a file on an HTTP server, to read at any offset through Range requests. A read fails with `CHANGED` if the file
 * is no longer the one that was opened. Closing the handle and its sources cancels the requests that still run.
 *
 * @example
 * const archive = await openZip(await openRemoteFile('https://example.com/maps.zip'));
 */
export async function openRemoteFile(url: string | URL, options: RemoteFileOptions = {}): Promise<FileHandle> {
  if (typeof url !== 'string' && !(url instanceof URL)) throw wrongType('url', 'a string or a URL', url);
  if (options.fetch !== undefined && typeof options.fetch !== 'function') {
    throw wrongType('fetch', 'a function', options.fetch);
  }
  checkTimeLimits(options);
  // A request resolves a relative URL as the runtime's fetch does.
  const client = new RangeClient(new URL(new Request(url).url), options);
  try {
    return new RemoteFile(client, await client.open(FIRST_WINDOW_SIZE));
  } catch (error) {
    throw client.lifetime.cancel(error);
  }
}
