// Inputs that suites share. All are the same on every run.
import { concat, firstDifference, noise } from '../../test/support/data.js';

/** The files of a set in `file-sets.js`, as `{ name, data }`. */
export async function fileSet(set, { origin }) {
  const names = await (await fetch(`${origin}/${set}`)).json();
  const files = [];
  for (const [index, name] of names.entries()) {
    files.push({ name, data: new Uint8Array(await (await fetch(`${origin}/${set}/${index}`)).arrayBuffer()) });
  }
  return files;
}

/** The JSON, CSV and TSV files of `vega-datasets`. */
export const tables = (context) => fileSet('tables', context);

/** 10,000 slices of the tables, of 0.5 to 2.5 KB. Every byte of the tables is as likely to be taken as any other. */
export async function notes(context) {
  const text = concat((await tables(context)).map(({ data }) => data));
  const numbers = new Uint32Array(noise(80_000).buffer);
  return Array.from({ length: 10_000 }, (_, index) => {
    const byteCount = 500 + (numbers[2 * index] % 2001);
    const offset = numbers[2 * index + 1] % (text.length - byteCount);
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

/** The sum of the lengths of arrays. */
export function totalLength(chunks) {
  return chunks.reduce((sum, chunk) => sum + chunk.length, 0);
}

/** Throws unless two arrays hold the same bytes. */
export function assertSameBytes(actual, expected, label) {
  if (!actual) throw new Error(`${label} is missing`);
  const offset = firstDifference(actual, expected);
  if (offset >= 0) throw new Error(`${label} differs at byte ${offset}`);
}
