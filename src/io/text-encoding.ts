import { UnsupportedError } from '../errors.js';
import type { ReadAhead } from './read-ahead.js';

// The first match wins, and UTF-32LE's mark starts with UTF-16LE's.
const BYTE_ORDER_MARKS: [encoding: string, mark: number[]][] = [
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-32', [0xff, 0xfe, 0, 0]],
  ['utf-32', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];

/** Consumes a leading byte-order mark, and gives its encoding. Waits only while the bytes could still become one. */
export async function readByteOrderMark(input: ReadAhead): Promise<string | undefined> {
  const { buffer } = input;
  const agrees = (mark: number[]): boolean => mark.every((byte, at) => at >= buffer.size || buffer.get(at) === byte);
  await input.load(() => !BYTE_ORDER_MARKS.some(([, mark]) => mark.length > buffer.size && agrees(mark)));
  const [encoding, mark] = BYTE_ORDER_MARKS.find(([, mark]) => mark.length <= buffer.size && agrees(mark)) ?? [];
  if (encoding === 'utf-32') throw new UnsupportedError('The text is UTF-32. Save it as UTF-8 or UTF-16');
  if (mark) buffer.skip(mark.length);
  return encoding;
}

/** A decoder for `encoding`, or none for UTF-8, which has a faster way. An unknown label is a `RangeError`. */
export function textDecoderFor(encoding: string): TextDecoder | undefined {
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  return decoder.encoding === 'utf-8' ? undefined : decoder;
}
