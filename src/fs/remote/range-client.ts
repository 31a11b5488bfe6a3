// HTTP range requests (RFC 9110, section 14). Each response is compared with the first. `If-Range` and `If-Match` are
// not sent: they would tell no more, and cross-origin they cause a preflight.
import { describe } from '../../arguments.js';
import { fromPlatformError, HttpStatusError, IoError, SizeMismatchError, UnsupportedError } from '../../errors.js';
import { Cancellation } from '../../io/cancellation.js';
import { ignore } from '../../io/promises.js';
import type { HeadersInit } from '../../platform-types.js';
import { FileSystemError } from '../errors.js';
import { contentEncodingOf, contentLengthOf, contentRangeOf } from './headers.js';

/** How `openRemoteFile` makes its requests. */
export interface RemoteFileOptions {
  /** Makes each request. By default, the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** Sent with each request. */
  headers?: HeadersInit;
  /** Aborting it cancels the opening, or later the file, for good. */
  signal?: AbortSignal;
  /** How long each wait for a response, or for more of its body, may take. By default there is no limit. */
  timeoutMillis?: number;
}

/** Bytes of the file, and the offset of the first. */
export interface Piece {
  start: number;
  bytes: Uint8Array;
}

/** A response, with what reads its body, which must hold exactly `target.length` bytes. */
type Reader<T> = (response: Response, readBody: (target: Uint8Array) => Promise<Uint8Array>) => T | Promise<T>;

/** What servers answer to a suffix range if they know only the other forms, or if the file is shorter. */
const SUFFIX_REFUSALS = [200, 400, 416, 501];

/** Fetches ranges of one version of one file. */
export class RangeClient {
  /** The file's size, once `open` has returned. */
  size = -1;
  /** Cancelling it ends every request, and refuses later ones. */
  readonly lifetime: Cancellation = new Cancellation((reason) => {
    this.#stopWatching();
    for (const request of this.#requests) request.cancel(reason);
  });
  readonly #url: URL;
  /** The URL without its query and credentials, which are often secrets. */
  readonly #name: string;
  readonly #fetch: NonNullable<RemoteFileOptions['fetch']>;
  readonly #headers: Headers;
  readonly #timeoutMillis: number | undefined;
  readonly #requests = new Set<Cancellation>();
  #stopWatching = ignore;
  #firstHeaders: Headers | undefined;

  constructor(url: URL, options: RemoteFileOptions) {
    this.#url = url;
    this.#name = `${url.protocol}//${url.host}${url.pathname}`;
    this.#fetch = options.fetch ?? fetch;
    this.#headers = new Headers(options.headers);
    // A range counts the bytes of the encoded form. Browsers drop this header, and send the same themselves.
    this.#headers.set('accept-encoding', 'identity');
    this.#timeoutMillis = options.timeoutMillis;
    this.#stopWatching = this.lifetime.watch(options.signal);
  }

  /** Learns the size, and gives up to `byteCount` bytes: the file's last if possible, or else its first. */
  async open(byteCount: number): Promise<Piece> {
    // Cross-origin, a suffix range causes a preflight, which many servers refuse.
    const origin = (globalThis.location as Location | undefined)?.origin;
    const tail = (origin ?? this.#url.origin) === this.#url.origin && (await this.#openAtEnd(byteCount, !!origin));
    return tail || ((await this.#openAtStart(byteCount)) ?? this.#openWithoutContentRange(byteCount));
  }

  /** Gives the bytes from `start` up to `end`. */
  async read(start: number, end: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(end - start);
    // A server may send less than it was asked for, if it says so.
    for (let offset = start; offset < end;) {
      offset += await this.#request(`${offset}-${end - 1}`, async (response, readBody) => {
        this.#check(response, end - offset === this.size);
        const partEnd = this.#endOf(response, offset, end) ?? end;
        return (await readBody(bytes.subarray(offset - start, partEnd - start))).length;
      });
    }
    return bytes;
  }

  async #openAtEnd(byteCount: number, isInBrowser: boolean): Promise<Piece | undefined> {
    let hasResponse = false;
    try {
      return await this.#request(`-${byteCount}`, async (response, readBody) => {
        hasResponse = true;
        if (SUFFIX_REFUSALS.includes(response.status) || hidesContentRange(response)) return undefined;
        this.#check(response, false);
        this.size = this.#contentRangeOf(response).size;
        const start = Math.max(0, this.size - byteCount);
        return { start, bytes: await readBody(new Uint8Array(this.#endOf(response, start, this.size)! - start)) };
      });
    } catch (error) {
      // A redirect to another origin may have met a refused preflight.
      if (isInBrowser && !hasResponse && error instanceof IoError) return undefined;
      throw error;
    }
  }

  #openAtStart(byteCount: number): Promise<Piece | undefined> {
    return this.#request(`0-${byteCount - 1}`, async (response, readBody) => {
      const { status, headers } = response;
      // Only an empty file has no first byte.
      if (status === 416 && (headers.get('content-range') ?? 'bytes */0') === 'bytes */0') {
        this.size = 0;
        return { start: 0, bytes: new Uint8Array(0) };
      }
      // Some servers answer 200 to a range that covers the whole file.
      const length = contentLengthOf(response);
      this.#check(response, length === 0 || (length <= byteCount && headers.get('accept-ranges') === 'bytes'));
      if (hidesContentRange(response)) return undefined;
      this.size = status === 200 ? length : this.#contentRangeOf(response).size;
      return { start: 0, bytes: await readBody(new Uint8Array(this.#endOf(response, 0, byteCount) ?? length)) };
    });
  }

  /** CORS always shows `Content-Length` and `Last-Modified`: one can give the size, and the other show a change. */
  async #openWithoutContentRange(byteCount: number): Promise<Piece> {
    this.size = await this.#request('0-', (response) => {
      this.#check(response, true);
      const { headers } = response;
      const length = contentLengthOf(response);
      if (length > 0 && (headers.has('etag') || headers.has('last-modified'))) return length;
      throw this.#unsupported('must send "Access-Control-Expose-Headers: Content-Range, ETag"');
    });
    const start = Math.max(0, this.size - byteCount);
    // The range has no end, so the length of its body proves the size.
    return this.#request(`${start}-`, async (response, readBody) => {
      this.#check(response, start === 0);
      return { start, bytes: await readBody(new Uint8Array(this.size - start)) };
    });
  }

  /** Makes one request, and drops whatever `read` leaves of its body. */
  async #request<T>(range: string, read: Reader<T>): Promise<T> {
    this.lifetime.check();
    const controller = new AbortController();
    const request = new Cancellation((reason) => controller.abort(reason));
    const wait = async <R>(start: () => Promise<R>): Promise<R> => {
      const stopTimer = request.limit({ timeoutMillis: this.#timeoutMillis });
      try {
        return await request.race(start());
      } catch (error) {
        request.check();
        throw fromPlatformError(`Cannot fetch ${describe(this.#name)}`, error);
      } finally {
        stopTimer();
      }
    };
    const headers = new Headers(this.#headers);
    headers.set('range', `bytes=${range}`);
    // A browser's cache could hide a change, and makes the requests for one URL take turns.
    const init: RequestInit = { headers, signal: controller.signal, cache: 'no-store' };
    let body: ReadableStreamDefaultReader<Uint8Array> | undefined;
    const dropBody = (): void => void body?.cancel().catch(ignore);
    this.#requests.add(request);
    try {
      const response = await wait(async () => {
        const response = await this.#fetch.call(undefined, this.#url.href, init);
        body = response.body?.getReader();
        // Not every fetch function heeds the signal.
        if (request.isCancelled) dropBody();
        return response;
      });
      return await read(response, (target) => this.#fill(target, () => wait(async () => (await body?.read())?.value)));
    } finally {
      this.#requests.delete(request);
      dropBody();
    }
  }

  async #fill(target: Uint8Array, nextChunk: () => Promise<Uint8Array | undefined>): Promise<Uint8Array> {
    let count = 0;
    for (let chunk; count <= target.length && (chunk = await nextChunk()); count += chunk.length) {
      if (count + chunk.length <= target.length) target.set(chunk, count);
    }
    if (count === target.length) return target;
    const sent = count < target.length ? count : 'more';
    throw new SizeMismatchError(
      `${describe(this.#name)}: a range has ${target.length} bytes, but the server sent ${sent}`,
    );
  }

  /** Throws unless `response` holds plain bytes of the version that was opened. */
  #check(response: Response, mayBeWhole: boolean): void {
    const { status, headers } = response;
    if (this.#firstHeaders && (status === 412 || status === 416)) throw this.#changed();
    if (status !== 200 && status !== 206) throw new HttpStatusError(response);
    if (!isSameVersion((this.#firstHeaders ??= headers), headers)) throw this.#changed();
    if (status === 200 && !mayBeWhole) throw this.#unsupported('ignores the Range header');
    const encoding = contentEncodingOf(response);
    if (encoding) throw this.#unsupported(`sends ranges with Content-Encoding ${describe(encoding)}`);
  }

  /** Where the part ends, if the response says. It must begin at `start`, and not pass `end`. */
  #endOf(response: Response, start: number, end: number): number | undefined {
    if (response.status === 200 || hidesContentRange(response)) return undefined;
    const range = this.#contentRangeOf(response);
    if (range.size !== this.size) throw this.#changed();
    if (range.start === start && range.end <= end) return range.end;
    throw this.#wrongRange(response, `is not the range ${start}-${end - 1} that was asked for`);
  }

  #contentRangeOf(response: Response): { start: number; end: number; size: number } {
    const range = contentRangeOf(response);
    if (!range) throw this.#wrongRange(response, 'is not valid');
    const size = range.size ?? this.size;
    if (size < 0) throw this.#unsupported('does not give the size in Content-Range');
    if (range.start >= range.end || range.end > size) throw this.#wrongRange(response, 'is not valid');
    return { ...range, size };
  }

  #wrongRange(response: Response, fault: string): IoError {
    return new IoError(
      `${describe(this.#name)}: Content-Range ${describe(response.headers.get('content-range'))} ${fault}`,
    );
  }

  #unsupported(fault: string): UnsupportedError {
    return new UnsupportedError(`${describe(this.#name)}: the server ${fault}`);
  }

  /** A change is final: no later read may join bytes of two versions. */
  #changed(): unknown {
    return this.lifetime.cancel(new FileSystemError('CHANGED', this.#name));
  }
}

function hidesContentRange({ status, type, headers }: Response): boolean {
  return status === 206 && type === 'cors' && !headers.has('content-range');
}

/** The tag decides where there is one, since mirrors of one file differ in their dates. Proxies may weaken it. */
function isSameVersion(first: Headers, later: Headers): boolean {
  const name = ['etag', 'last-modified'].find((name) => first.has(name) && later.has(name));
  return !name || first.get(name)!.replace(/^W\//, '') === later.get(name)!.replace(/^W\//, '');
}
