import { Readable } from 'node:stream';
import { ignore } from '../../io/promises.js';

/** The bytes of a response, for one reader. */
export interface BodySource {
  /** The next bytes, in memory of their own, or undefined at the end. */
  read(): Promise<Uint8Array<ArrayBuffer> | undefined>;
  /** All that is left, in views of memory that other streams may share. */
  readAll(): Promise<Uint8Array[]>;
  cancel(reason: unknown): void;
}

/** What a response is, its body aside. */
export interface Head {
  readonly url: string;
  readonly status: number;
  /** Names and values in turn. */
  readonly fields: readonly string[];
}

const decoder = new TextDecoder();
let isLinked = false;

/** The fields that are not pseudo-headers. */
export function toHeaders(fields: readonly string[]): Headers {
  const headers = new Headers();
  for (let index = 0; index < fields.length; index += 2) {
    if (!fields[index].startsWith(':')) headers.append(fields[index], fields[index + 1]);
  }
  return headers;
}

/** A copy of `chunks`, in memory of its own. */
export function joinChunks(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(chunks.reduce((byteCount, chunk) => byteCount + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

/**
 * A `Response` that makes its `Headers` and its stream only when they are asked for: Node's constructors cost more
 * than a whole small exchange. It inherits from `Response` without running that constructor, so code that goes round
 * these members to the platform's own state throws, and never sees an empty body.
 */
export class Http2Response implements Response {
  readonly #head: Head;
  readonly #source: BodySource | undefined;
  #headers: Headers | undefined;
  #stream: ReadableStream<Uint8Array<ArrayBuffer>> | undefined;
  #isTaken = false;

  constructor(head: Head, source?: BodySource) {
    // Not at import, where naming `Response` would make Node load its fetch.
    if (!isLinked) Object.setPrototypeOf(Http2Response.prototype, Response.prototype);
    isLinked = true;
    this.#head = head;
    this.#source = source;
  }

  get url(): string {
    return this.#head.url;
  }

  get status(): number {
    return this.#head.status;
  }

  get ok(): boolean {
    return this.status >= 200 && this.status <= 299;
  }

  get statusText(): string {
    return '';
  }

  get type(): ResponseType {
    return 'basic';
  }

  get redirected(): boolean {
    return false;
  }

  get headers(): Headers {
    return (this.#headers ??= toHeaders(this.#head.fields));
  }

  get body(): ReadableStream<Uint8Array<ArrayBuffer>> | null {
    if (this.#stream || !this.#source) return this.#stream ?? null;
    return (this.#stream = this.#isTaken ? spentStream() : toStream(this.#source));
  }

  get bodyUsed(): boolean {
    return this.#isTaken || (!!this.#stream && Readable.isDisturbed(this.#stream as never));
  }

  async bytes(): Promise<Uint8Array<ArrayBuffer>> {
    return joinChunks(await this.#take());
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return joinChunks(await this.#take()).buffer;
  }

  async text(): Promise<string> {
    return decode(await this.#take());
  }

  async json(): Promise<unknown> {
    return JSON.parse(decode(await this.#take()));
  }

  async blob(): Promise<Blob> {
    return new Response(joinChunks(await this.#take()), { headers: this.headers }).blob();
  }

  async formData(): Promise<FormData> {
    return new Response(joinChunks(await this.#take()), { headers: this.headers }).formData();
  }

  clone(): Response {
    this.#checkUsable();
    const copy = new Http2Response(this.#head);
    copy.#headers = this.#headers && new Headers(this.#headers);
    if (this.body) [this.#stream, copy.#stream] = this.body.tee();
    return copy;
  }

  #checkUsable(): void {
    if (this.bodyUsed || this.#stream?.locked) throw new TypeError('Body is unusable: Body has already been read');
  }

  #take(): Promise<Uint8Array[]> | Uint8Array[] {
    this.#checkUsable();
    if (this.#stream) return new Response(this.#stream).arrayBuffer().then((buffer) => [new Uint8Array(buffer)]);
    if (!this.#source) return [];
    this.#isTaken = true;
    return this.#source.readAll();
  }
}

function decode(chunks: readonly Uint8Array[]): string {
  return decoder.decode(chunks.length === 1 ? chunks[0] : joinChunks(chunks));
}

function toStream(source: BodySource): ReadableStream<Uint8Array<ArrayBuffer>> {
  return new ReadableStream({
    type: 'bytes',
    async pull(controller) {
      const chunk = await source.read();
      if (chunk) return controller.enqueue(chunk);
      controller.close();
      controller.byobRequest?.respond(0);
    },
    cancel: (reason) => source.cancel(reason),
  });
}

/** Locked and disturbed, as the body of a response is once a method has read it. */
function spentStream(): ReadableStream<Uint8Array<ArrayBuffer>> {
  const stream = new ReadableStream<Uint8Array<ArrayBuffer>>();
  stream.getReader().cancel().catch(ignore);
  return stream;
}
