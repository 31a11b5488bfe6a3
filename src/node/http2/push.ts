import { type ClientHttp2Stream, constants, type IncomingHttpHeaders } from 'node:http2';
import { Buffer } from '../../buffer/buffer.js';
import { runCallback } from '../../http/events.js';
import { ignore } from '../../io/promises.js';
import { Http2Response, toHeaders } from './response.js';
import { cancelStream, type Receiver, tapStream } from './streams.js';

/**
 * Takes the streams that a server pushes. For each, the calls are `onRequest`, `onHeaders`, and `onData` until one has
 * `last`, unless `onReset` cuts them short. Returning true, or throwing, cancels the stream and ends the calls.
 */
export interface PushObserver {
  /** The server promises a response to `request`. */
  onRequest(streamId: number, request: Request): boolean;
  /** `response` has no body: that comes to `onData`, unless `last` says that there is none. */
  onHeaders(streamId: number, response: Response, last: boolean): boolean;
  /** `source` holds the next `byteCount` bytes as they were sent, and is yours to keep. The last may be empty. */
  onData(streamId: number, source: Buffer, byteCount: number, last: boolean): boolean;
  /** The stream ended before its last byte. `errorCode` is from RFC 9113, section 7. */
  onReset(streamId: number, errorCode: number): void;
}

/** Tells an observer of one pushed stream. */
export class Push implements Receiver {
  readonly #observer: PushObserver;
  readonly #stream: ClientHttp2Stream;
  readonly #id: number;
  // Bytes wait for the end of the turn, by when it is known whether they came with END_STREAM.
  #pending = new Buffer();
  #hasHeaders = false;
  #hasEnded = false;
  #isOver = false;

  constructor(observer: PushObserver, stream: ClientHttp2Stream) {
    this.#observer = observer;
    this.#stream = stream;
    this.#id = stream.id!;
  }

  /** Starts the calls, given the promised request. */
  start(origin: string, headers: IncomingHttpHeaders, rawHeaders: string[]): void {
    const stream = this.#stream.on('error', ignore);
    const request = promisedRequest(origin, headers, rawHeaders);
    if (!request) return cancelStream(stream);
    this.#tell(false, () => this.#observer.onRequest(this.#id, request));
    stream.on('push', (head: IncomingHttpHeaders, flags: number, fields?: string[]) => {
      const response = new Http2Response({ url: request.url, status: Number(head[':status']), fields: fields! });
      const last = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0;
      this.#tell(last, () => this.#observer.onHeaders(this.#id, response, last));
      this.#hasHeaders = true;
      this.#flush();
    });
    stream.on('close', () => {
      this.#flush();
      this.#tell(true, () => this.#observer.onReset(this.#id, stream.rstCode));
    });
    tapStream(stream, this);
  }

  onChunk(chunk: Uint8Array): boolean {
    if (this.#isOver) return true;
    if (this.#pending.size === 0) setImmediate(() => this.#flush());
    this.#pending.write(chunk);
    return true;
  }

  onEnd(): void {
    this.#hasEnded = true;
    this.#flush();
  }

  #flush(): void {
    const [source, last] = [this.#pending, this.#hasEnded];
    if (!this.#hasHeaders || (source.size === 0 && !last)) return;
    this.#pending = new Buffer();
    this.#tell(last, () => this.#observer.onData(this.#id, source, source.size, last));
  }

  #tell(last: boolean, callback: () => unknown): void {
    if (this.#isOver) return;
    let cancels = true;
    void runCallback(() => {
      const answer = callback();
      cancels = answer === true;
      return answer;
    });
    this.#isOver = last || cancels;
    if (cancels && !last) cancelStream(this.#stream);
  }
}

/** RFC 9113, section 8.4: a promise must be safe, and for an origin that the server has proved to be its own. */
function promisedRequest(origin: string, headers: IncomingHttpHeaders, rawHeaders: string[]): Request | undefined {
  const { ':method': method = '', ':scheme': scheme, ':authority': authority, ':path': path } = headers;
  try {
    const url = new URL(`${scheme}://${authority}${path}`);
    if (url.origin !== origin || !/^(GET|HEAD)$/.test(method)) return undefined;
    return new Request(url, { method, headers: toHeaders(rawHeaders) });
  } catch {
    return undefined;
  }
}
