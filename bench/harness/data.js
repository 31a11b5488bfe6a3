// Inputs that suites share. All are the same on every run.

/** A seeded xorshift generator of unsigned 32-bit numbers. */
export function randomNumbers(seed) {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state >>> 0;
  };
}

/** Bytes that do not compress. */
export function noise(byteCount, seed) {
  const words = new Uint32Array(Math.ceil(byteCount / 4)).map(randomNumbers(seed));
  return new Uint8Array(words.buffer, 0, byteCount);
}

/** The JSON, CSV and TSV files of `vega-datasets`, as `{ name, data }`. */
export async function tables({ origin }) {
  const names = await (await fetch(`${origin}/tables`)).json();
  const load = async (name) => new Uint8Array(await (await fetch(`${origin}/tables/${name}`)).arrayBuffer());
  return Promise.all(names.map(async (name) => ({ name, data: await load(name) })));
}

/** 10,000 slices of the tables, of 0.5 to 2.5 KB. Every byte of the tables is as likely to be taken as any other. */
export async function notes(context) {
  const text = concatenate((await tables(context)).map(({ data }) => data));
  const next = randomNumbers(1);
  return Array.from({ length: 10_000 }, (_, index) => {
    const byteCount = 500 + (next() % 2001);
    const offset = next() % (text.length - byteCount);
    return { name: `notes/${index}.txt`, data: text.slice(offset, offset + byteCount) };
  });
}

/** 24 files of 2 MiB of noise. Half have no extension, so a name does not tell that they will not compress. */
export function photos() {
  return Array.from({ length: 24 }, (_, index) => ({
    name: `photos/${index}${index % 2 === 0 ? '.jpg' : ''}`,
    data: noise(2 * 2 ** 20, index + 1),
  }));
}

/** Joins arrays into one. */
export function concatenate(chunks) {
  const whole = new Uint8Array(totalLength(chunks));
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}

/** The sum of the lengths of arrays. */
export function totalLength(chunks) {
  return chunks.reduce((sum, chunk) => sum + chunk.length, 0);
}

/** Throws unless two arrays hold the same bytes. */
export function assertSameBytes(actual, expected, label) {
  if (actual?.length !== expected.length) throw new Error(`${label} has ${actual?.length} of ${expected.length} bytes`);
  for (let offset = 0; offset < expected.length; offset++) {
    if (actual[offset] !== expected[offset]) throw new Error(`${label} differs at byte ${offset}`);
  }
}
