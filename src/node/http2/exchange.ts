import { type ClientHttp2Session, type ClientHttp2Stream, constants, type IncomingHttpHeaders } from 'node:http2';
import { ClosedError, IoError } from '../../errors.js';
import { networkError } from '../../http/redirect.js';
import { NO_BODY_STATUSES } from '../../http/response.js';
import { watchSignal } from '../../http/signals.js';
import { ignore } from '../../io/promises.js';
import type { Connection, Rider } from './connection.js';
import { type BodyOwner, IncomingBody, Lease } from './incoming.js';
import { inflate } from './inflate.js';
import { type Outgoing, toHeaderBlock, toOutgoing, withoutFragment } from './outgoing.js';
import type { ConnectionPool } from './pool.js';
import { Http2Response } from './response.js';
import { cancelStream, type Receiver, tapStream } from './streams.js';

/** How often a request goes out again after a refusal. */
const MAX_REFUSALS = 3;
/** How often it does so after a GOAWAY that let other requests through, which is how servers ration a connection. */
const MAX_DEFERRALS = 100;

/** RFC 9113, section 7. */
const ERROR_NAMES = (
  'NO_ERROR PROTOCOL_ERROR INTERNAL_ERROR FLOW_CONTROL_ERROR SETTINGS_TIMEOUT STREAM_CLOSED FRAME_SIZE_ERROR ' +
  'REFUSED_STREAM CANCEL COMPRESSION_ERROR CONNECT_ERROR ENHANCE_YOUR_CALM INADEQUATE_SECURITY HTTP_1_1_REQUIRED'
).split(' ');

interface Caller {
  /** Undefined means that the origin has no HTTP/2. */
  resolve(response: Response | undefined): void;
  reject(reason: unknown): void;
}

/**
 * Blank objects of the kinds that a request makes. When a collection finds no object of a shape, V8 drops the shape and
 * all the code that it optimized for it, so each burst of requests after a pause would start slowly.
 */
export function specimens(pool: ConnectionPool): unknown[] {
  const outgoing = toOutgoing('https://localhost/', {});
  const exchange = new Exchange(pool, outgoing, { resolve: ignore, reject: ignore });
  const body = new IncomingBody(exchange, undefined);
  body.end();
  return [exchange, new Http2Response({ url: '', status: 200, fields: [] }, new Lease(body))];
}

/** One request and its response, on as many connections as it takes to have it processed. */
export class Exchange implements Rider, Receiver, BodyOwner {
  readonly #pool: ConnectionPool;
  readonly #outgoing: Outgoing;
  readonly #headerBlock: Record<string, string>;
  readonly #body: IncomingBody;
  // Dropped once it is answered, since it leads to the response, which must be free to be collected.
  #caller: Caller | undefined;
  #connection: Connection | undefined;
  #stream: ClientHttp2Stream | undefined;
  #stopWatching = ignore;
  #status = 0;
  #contentLength = NaN;
  #receivedByteCount = 0;
  #refusalCount = 0;
  #deferralCount = 0;
  #isHolding = false;

  constructor(pool: ConnectionPool, outgoing: Outgoing, caller: Caller) {
    this.#pool = pool;
    this.#outgoing = outgoing;
    this.#caller = caller;
    this.#headerBlock = toHeaderBlock(outgoing);
    this.#body = new IncomingBody(this, outgoing.signal);
  }

  /** Sends the request. The signal must not have aborted. */
  start(): void {
    const { signal } = this.#outgoing;
    if (signal) this.#stopWatching = watchSignal(signal, (reason) => this.cancel(reason));
    this.#board();
  }

  open(session: ClientHttp2Session): ClientHttp2Stream {
    const { upload } = this.#outgoing;
    const stream = (this.#stream = session.request(this.#headerBlock, { endStream: !upload }));
    stream.on('error', ignore);
    stream.on('response', (headers: IncomingHttpHeaders, _flags: number, fields?: string[]) => {
      if (this.#stream === stream) this.#onResponse(headers, fields!);
    });
    tapStream(stream, this);
    upload?.writeTo(stream).catch((error: unknown) => this.#stream === stream && this.cancel(error));
    return stream;
  }

  onChunk(chunk: Uint8Array): boolean {
    this.#receivedByteCount += chunk.length;
    return !this.#stream || this.#body.add(chunk, this.#stream);
  }

  onEnd(): void {
    this.#body.end();
    this.#stopRejectedUpload();
  }

  onStreamClosed(stream: ClientHttp2Stream, connectionError?: unknown): void {
    if (this.#stream !== stream) return;
    // Node's server sends this reset in place of END_STREAM when the last byte uses up the window.
    const isCleanReset = !connectionError && stream.rstCode === constants.NGHTTP2_NO_ERROR;
    if (isCleanReset && this.#receivedByteCount === this.#contentLength) this.#body.end();
    if (this.#body.isComplete && !this.#caller) return this.#finish(undefined);
    const { lastStreamId } = this.#connection!;
    const isPastGoAway = stream.id! > lastStreamId;
    // When a connection fails, Node gives its error code to every stream, processed or not.
    const isRefused = !connectionError && stream.rstCode === constants.NGHTTP2_REFUSED_STREAM;
    if (this.#caller && (isPastGoAway || isRefused)) {
      this.#connection!.retire();
      return this.onUnprocessed(isPastGoAway && lastStreamId > 0 ? 'deferred' : 'refused');
    }
    const what = this.#caller ? 'a response' : 'the end of the body';
    const code = ERROR_NAMES[stream.rstCode] ?? stream.rstCode;
    this.cancel(connectionError ?? this.#error(`The stream was reset with ${code} before ${what}`));
  }

  onUnprocessed(how: 'unsent' | 'deferred' | 'refused'): void {
    if (how === 'refused') this.#refusalCount++;
    if (how === 'deferred') this.#deferralCount++;
    if (this.#refusalCount > MAX_REFUSALS || this.#deferralCount > MAX_DEFERRALS) {
      return this.cancel(
        this.#error(`The server refused the request ${this.#refusalCount + this.#deferralCount} times`),
      );
    }
    if (this.#outgoing.upload?.canRestart === false) {
      return this.cancel(this.#error('The server refused the request, whose body can be read only once'));
    }
    this.#leave();
    this.#board();
  }

  onNoHttp2(): void {
    this.#stopWatching();
    this.#leave();
    this.#caller?.resolve(undefined);
    this.#caller = undefined;
  }

  cancel(reason: unknown): void {
    this.#caller?.reject(reason);
    this.#caller = undefined;
    this.#body.fail(reason);
    this.#finish(reason);
  }

  /** Keeps the process alive while somebody waits on this exchange, and not for a body that nobody reads. */
  updateHold(): void {
    const connection = this.#connection;
    const isUploading = !!this.#outgoing.upload && this.#stream?.writableFinished === false;
    const isHolding = !!this.#caller || this.#body.isAwaited || isUploading;
    if (!connection || isHolding === this.#isHolding) return;
    this.#isHolding = isHolding;
    connection.hold(isHolding ? 1 : -1);
  }

  #board(): void {
    try {
      this.#connection = this.#pool.connectionTo(this.#outgoing.url);
    } catch (error) {
      return this.cancel(error);
    }
    if (!this.#connection) return this.onNoHttp2();
    this.updateHold();
    this.#connection.add(this);
  }

  #leave(): void {
    const connection = this.#connection;
    const stream = this.#stream;
    this.#connection = this.#stream = undefined;
    if (stream) cancelStream(stream);
    else connection?.withdraw(this);
    if (this.#isHolding) connection?.hold(-1);
    this.#isHolding = false;
  }

  #finish(reason: unknown): void {
    this.#stopWatching();
    // The stream goes first: a cancelled body reads as one that has ended.
    this.#leave();
    this.#outgoing.upload?.cancel(reason);
  }

  #onResponse(headers: IncomingHttpHeaders, fields: string[]): void {
    const { url, method, signal, upload } = this.#outgoing;
    const status = (this.#status = Number(headers[':status']));
    this.#contentLength = Number(headers['content-length']);
    const { 'content-encoding': contentEncoding, 'alt-svc': altSvc } = headers;
    try {
      const lease = method === 'HEAD' || NO_BODY_STATUSES.includes(status) ? undefined : new Lease(this.#body);
      const source = lease && contentEncoding ? inflate(lease, contentEncoding, signal) : lease;
      this.#caller?.resolve(new Http2Response({ url: withoutFragment(url), status, fields }, source));
      this.#caller = undefined;
      if (!lease && !upload) this.#closeIfUnended();
    } catch (error) {
      return this.cancel(error);
    }
    if (upload) this.#stream!.once('finish', () => this.updateHold());
    if (altSvc) this.#connection!.onAltSvc(altSvc);
    this.updateHold();
    this.#stopRejectedUpload();
  }

  /** A response without a body has no reader to free its stream. */
  #closeIfUnended(): void {
    if (!this.#body.isComplete) setImmediate(() => this.#body.cancel(undefined));
  }

  /** A server that has said no in full wants no more of the body. One that has said yes may still be reading it. */
  #stopRejectedUpload(): void {
    if (this.#status < 300 || !this.#outgoing.upload || !this.#body.isComplete) return;
    if (this.#stream?.writableFinished !== false) return;
    // Not from inside the stream's own `push`.
    queueMicrotask(() => this.#finish(new ClosedError(`The server answered ${this.#status} before the body's end`)));
  }

  #error(message: string): TypeError {
    const cause = this.#stream?.errored;
    return networkError(new IoError(`${this.#outgoing.url.origin}: ${message}`, cause ? { cause } : undefined));
  }
}
