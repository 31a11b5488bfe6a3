import { wrongType } from '../../arguments.js';
import { Buffer } from '../../buffer/buffer.js';
import { utf8Size } from '../../buffer/utf8.js';
import { ClosedError, InvalidStateError, SizeMismatchError } from '../../errors.js';
import { Cancellation } from '../../io/cancellation.js';
import { readContent } from '../../io/content.js';
import { cancelInput } from '../../io/input.js';
import { Pipe } from '../../io/pipe.js';
import { CHUNK_SIZE, type Source } from '../../io/source.js';
import type { RequestBody } from '../request-body.js';
import { TOKEN } from './header-text.js';
import { hasContent, type MultipartPart, type PlannedPart, planPart, withFormLineEnds } from './multipart-part.js';

/** RFC 2046, section 5.1.1. */
const BOUNDARY = /^[\w'()+,./:=? -]{0,69}[\w'()+,./:=?-]$/;

/** How `multipartBody` frames its parts. */
export interface MultipartOptions {
  /** What follows `multipart/`, such as `'mixed'` or `'related'`. The default is `'form-data'`. */
  subtype?: string;
  /** It must occur in no part. By default it holds 128 random bits. */
  boundary?: string;
}

/**
 * A multipart body that streams its parts. It has a length if they all do, and can be sent again if they all can.
 *
 * @example
 * multipartBody([{ name: 'title', data: 'Maps' }, { name: 'file', fileName: 'maps.zip', data: zipStream(entries) }]);
 */
export function multipartBody(parts: Iterable<MultipartPart> | FormData, options: MultipartOptions = {}): RequestBody {
  const { subtype = 'form-data' } = options;
  let { boundary } = options;
  if (typeof subtype !== 'string' || !TOKEN.test(subtype)) throw wrongType('subtype', 'a token', subtype);
  if (boundary !== undefined && (typeof boundary !== 'string' || !BOUNDARY.test(boundary))) {
    throw wrongType('boundary', '1 to 70 of the characters that RFC 2046 allows', boundary);
  }
  const planned = listOf(parts).map((part, index) => planPart(part, index, subtype.toLowerCase() === 'form-data'));
  const isOneShot = planned.some((part) => part.isOneShot);
  // Workers have no randomness in global scope, where a body may well be made.
  const boundaryOf = (): string =>
    (boundary ??= `millrace-${new Buffer()
      .write(crypto.getRandomValues(new Uint8Array(16)))
      .readByteString()
      .hex()}`);
  let isSpent = false;
  return {
    isOneShot,
    get contentType() {
      const text = boundaryOf();
      return `multipart/${subtype}; boundary=${TOKEN.test(text) ? text : `"${text}"`}`;
    },
    get contentLength() {
      if (planned.some(({ size }) => size === undefined)) return undefined;
      return lengthOf(planned, boundary ?? `millrace-${'0'.repeat(32)}`);
    },
    content() {
      if (isSpent) throw new InvalidStateError('The multipart body has a part that can be sent only once');
      isSpent = isOneShot;
      return openParts(planned, boundaryOf());
    },
  };
}

function listOf(parts: Iterable<MultipartPart> | FormData): MultipartPart[] {
  if (parts instanceof FormData) {
    const list: MultipartPart[] = [];
    parts.forEach((data, name) => list.push({ name, data: typeof data === 'string' ? withFormLineEnds(data) : data }));
    return list;
  }
  if (typeof parts?.[Symbol.iterator] !== 'function') throw wrongType('parts', 'an iterable or a FormData', parts);
  return [...parts];
}

const opening = (part: PlannedPart, boundary: string): string => `--${boundary}\r\n${part.head()}`;
const closing = (boundary: string): string => `--${boundary}--\r\n`;

function lengthOf(parts: PlannedPart[], boundary: string): number {
  const framedSize = (part: PlannedPart): number => utf8Size(`${opening(part, boundary)}\r\n`) + part.size!;
  return parts.reduce((sum, part) => sum + framedSize(part), closing(boundary).length);
}

/** Nothing is opened before the first read. Closing early cancels the part being sent and those after it. */
function openParts(parts: PlannedPart[], boundary: string): Source {
  const pipe = new Pipe(CHUNK_SIZE);
  let startedCount = 0;
  let writing: Promise<unknown> | undefined;
  const cancellation = new Cancellation((reason) => {
    pipe.cancel(reason);
    for (const { data } of parts.slice(startedCount)) cancelInput(data, reason);
  });
  async function write(chunk: Buffer): Promise<void> {
    try {
      await pipe.sink.write(chunk, chunk.size);
    } finally {
      chunk.clear();
    }
  }
  async function writeAll(): Promise<void> {
    for (const part of parts) {
      await write(new Buffer().writeUtf8(opening(part, boundary)));
      cancellation.check();
      startedCount++;
      await writeData(part, cancellation, write);
      await write(new Buffer().writeUtf8('\r\n'));
    }
    await write(new Buffer().writeUtf8(closing(boundary)));
    await pipe.sink.close();
  }
  return {
    read(sink, byteCount) {
      writing ??= writeAll().catch((error: unknown) => cancellation.cancel(error));
      return pipe.source.read(sink, byteCount);
    },
    close: (reason = new ClosedError('The multipart body is closed')) => void cancellation.cancel(reason),
  };
}

async function writeData(
  { label, data, size }: PlannedPart,
  cancellation: Cancellation,
  write: (chunk: Buffer) => Promise<void>,
): Promise<void> {
  let byteCount = 0;
  const mismatch = (found: string): Error =>
    new SizeMismatchError(`${label} must have ${size} bytes, but has ${found}`);
  await readContent(hasContent(data) ? await data.content() : data, cancellation, async (chunk) => {
    byteCount += chunk.size;
    if (byteCount > (size ?? Infinity)) throw mismatch('more');
    await write(chunk);
  });
  if (byteCount < (size ?? 0)) throw mismatch(String(byteCount));
}
