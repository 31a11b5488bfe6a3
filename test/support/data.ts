/** A seeded generator of unsigned 32-bit numbers (xorshift32, with the seed spread so that near seeds differ). */
export function randomNumbers(seed: number) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 0;
  };
}

/** Bytes that deflate cannot shrink. The same seed gives the same bytes. */
export function noise(byteCount: number, seed = 1) {
  const next = randomNumbers(seed);
  const words = new Uint32Array(Math.ceil(byteCount / 4));
  for (let index = 0; index < words.length; index++) words[index] = next();
  return new Uint8Array(words.buffer, 0, byteCount);
}

const WORDS = 'the mill wheel turns as water runs down a narrow race and grain falls between two stones'.split(' ');

/** Lines of ASCII words and numbers, which deflate to under a third. The same seed gives the same bytes. */
export function text(byteCount: number, seed = 1) {
  const next = randomNumbers(seed);
  const bytes = new Uint8Array(byteCount);
  for (let offset = 0; offset < byteCount;) {
    const number = next();
    const word = number % 11 === 0 ? `${number % 997}\n` : `${WORDS[(number >>> 8) % WORDS.length]} `;
    for (let index = 0; index < word.length && offset < byteCount; index++) bytes[offset++] = word.charCodeAt(index);
  }
  return bytes;
}

/** The parts, joined in one new array. */
export function concat(parts: Uint8Array[]) {
  const bytes = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    bytes.set(part, offset);
    offset += part.length;
  }
  return bytes;
}

/** All the bytes of a stream. */
export async function collect(stream: ReadableStream<Uint8Array>) {
  const chunks: Uint8Array[] = [];
  const reader = stream.getReader();
  for (let result = await reader.read(); !result.done; result = await reader.read()) chunks.push(result.value);
  return concat(chunks);
}

/** Copies of `bytes`, cut to the given sizes in rotation. At least one size must be above zero. */
export function* chunksOf(bytes: Uint8Array, sizes: number | number[] = 65_536) {
  const rotation = [sizes].flat();
  for (let offset = 0, turn = 0; offset < bytes.length; turn++) {
    const end = offset + rotation[turn % rotation.length];
    yield new Uint8Array(bytes.subarray(offset, end));
    offset = end;
  }
}

/** `chunksOf` as an async iterable. */
export async function* iterableOf(bytes: Uint8Array, sizes?: number | number[]) {
  yield* chunksOf(bytes, sizes);
}

/** `chunksOf` as a stream that makes a chunk only when it is read. */
export function streamOf(bytes: Uint8Array, sizes?: number | number[]) {
  const chunks = chunksOf(bytes, sizes);
  return new ReadableStream<Uint8Array>(
    {
      pull(controller) {
        const { done, value } = chunks.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
    },
    { highWaterMark: 0 },
  );
}

/** The first offset at which two arrays differ, or -1. `toEqual` takes seconds on megabytes. */
export function firstDifference(actual: Uint8Array, expected: Uint8Array) {
  const shared = Math.min(actual.length, expected.length);
  for (let offset = 0; offset < shared; offset++) if (actual[offset] !== expected[offset]) return offset;
  return actual.length === expected.length ? -1 : shared;
}
