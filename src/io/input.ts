import { isBytes, wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { ByteString, bytesOf } from '../buffer/byte-string.js';
import { iterableSource, streamSource, textSource } from './chunk-source.js';
import { quietly } from './promises.js';
import type { Source } from './source.js';

/** Anything that bytes can be read from. A string is read as UTF-8. An array must not change until it has been read. */
export type Input =
  | string
  | Uint8Array
  | ArrayBuffer
  | ByteString
  | Blob
  | Response
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array>
  | Source;

// Platform objects are told by their shape, so that those of another frame, or of a polyfill, work too.
function hasMethod(value: unknown, name: PropertyKey): boolean {
  return typeof (value as Record<PropertyKey, unknown> | undefined)?.[name] === 'function';
}

/** Whether `value` is a `Blob` or a `File`. */
export function isBlob(value: unknown): value is Blob {
  return hasMethod(value, 'stream') && hasMethod(value, 'slice');
}

/** Whether `value` is a `Response`. */
export function isResponse(value: unknown): value is Response {
  return hasMethod(value, 'arrayBuffer') && 'ok' in (value as object);
}

function isStream(value: unknown): value is ReadableStream<Uint8Array> {
  return hasMethod(value, 'getReader');
}

function isAsyncIterable(value: unknown): value is AsyncIterable<Uint8Array> {
  return hasMethod(value, Symbol.asyncIterator);
}

/** Whether `value` is a `Source`. A Node stream has the same method names, but is iterable. */
export function isSource(value: unknown): value is Source {
  return hasMethod(value, 'read') && hasMethod(value, 'close') && !isAsyncIterable(value);
}

/** A view of `value`, if it is one of the kinds of array. It must not be written to. */
export function bytesIn(value: unknown): Uint8Array | undefined {
  if (isBytes(value)) return value;
  if (value instanceof ByteString) return bytesOf(value);
  const tag = (value as ArrayBuffer | undefined)?.[Symbol.toStringTag];
  return tag === 'ArrayBuffer' ? new Uint8Array(value as ArrayBuffer) : undefined;
}

/** Whether `value` is an `Input`. */
export function isInput(value: unknown): value is Input {
  const tests = [bytesIn, isBlob, isResponse, isStream, isAsyncIterable, isSource];
  return typeof value === 'string' || tests.some((test) => test(value));
}

/** The error for something that is not an `Input`. */
export function notAnInput(name: string, value: unknown): TypeError {
  return wrongType(name, 'a string, bytes, a Blob, a Response, a stream, an async iterable or a Source', value);
}

/** An unbuffered source over `input`. A `Source` is returned as it is, and an array is by default adopted. */
export function openInput(input: Input, openBytes = (bytes: Uint8Array): Source => new Buffer().adopt(bytes)): Source {
  if (typeof input === 'string') return textSource(input);
  const bytes = bytesIn(input);
  if (bytes) return openBytes(bytes);
  if (isBlob(input)) return streamSource(input.stream(), input.size);
  if (isResponse(input)) {
    if (input.bodyUsed) throw new TypeError('The body of the Response has already been read');
    return input.body ? streamSource(input.body) : new Buffer();
  }
  if (isStream(input)) return streamSource(input);
  if (isAsyncIterable(input)) return iterableSource(input);
  if (isSource(input)) return input;
  throw notAnInput('input', input);
}

/** Releases an input that will never be read, so that no download keeps running. Anything else is left alone. */
export function cancelInput(input: unknown, reason: unknown): void {
  if (isInput(input) && !isBlob(input)) void quietly(() => openInput(input).close(reason));
}
