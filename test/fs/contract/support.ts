// What the contract's cases are made of. Nothing here or in them may depend on a test runner, or on Node.
import type { FileSystem, Path } from 'millrace/fs';

export interface Capabilities {
  /** Without it, `createSymlink` must be UNSUPPORTED. */
  symlinks: boolean;
  /** Without it, moving a directory must be UNSUPPORTED. */
  directoryMoves: boolean;
  /** Without it, a name with a backslash must be UNSUPPORTED. */
  backslashNames: boolean;
  /** Whether two sinks may append to one file at once. Without it, one may be refused, but no byte may be lost. */
  concurrentAppends: boolean;
  /** Whether a gap costs nothing. Without it a gap is slow, not refused, so the case past 4 GiB does not apply. */
  sparseFiles: boolean;
}

export interface Backend {
  /** Each is `true` unless given. */
  capabilities?: Partial<Capabilities>;
  /** A file system, an empty directory in it by its canonical path, and what to run once the file system is closed. */
  open(): Promise<{ fileSystem: FileSystem; base: Path; cleanUp?: () => unknown }>;
}

export interface Context {
  fs: FileSystem;
  base: Path;
  can: Capabilities;
  /** The path of `name` under `base`. */
  at(name: string): Path;
  /** The content of the file `name`. */
  text(name: string): Promise<string>;
  /** All that is under `base`, as relative paths. */
  tree(): Promise<string[]>;
}

export type Cases = Record<string, (context: Context) => Promise<unknown>>;

export function equal(actual, expected) {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (got !== wanted) throw new Error(`Expected ${wanted?.slice(0, 500)}, got ${got?.slice(0, 500)}`);
}

export function equalBytes(actual: Uint8Array, expected: Uint8Array) {
  equal(actual.length, expected.length);
  for (let index = 0; index < actual.length; index++) {
    if (actual[index] !== expected[index]) throw new Error(`The bytes differ at ${index}`);
  }
}

/** Expects a rejection with one of `expected`: an error code, an error class, or the very error. Gives the error. */
export async function fails(work: Promise<unknown> | (() => unknown), ...expected) {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    if (expected.some((one) => error === one || error?.code === one || error?.constructor === one)) return error;
    throw new Error(`Expected ${expected.join(' or ')}, got ${error?.code} (${error})`, { cause: error });
  }
  throw new Error(`Expected ${expected.join(' or ')}, but it succeeded`);
}

export const utf8 = (text: string) => new TextEncoder().encode(text);

/** Bytes with no short period, so that a misplaced chunk shows. */
export function pattern(byteCount: number, seed = 1) {
  const bytes = new Uint8Array(byteCount);
  for (let index = 0, state = seed; index < byteCount; index++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    bytes[index] = state >>> 24;
  }
  return bytes;
}

export async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Writes `text` to a sink that is being opened, and closes it. */
export async function finish(opening, text: string) {
  const sink = await opening;
  await sink.writeUtf8(text);
  await sink.close();
}

export const bytesOf = (fs: FileSystem, path: Path) => fs.read(path, (source) => source.readByteArray());
