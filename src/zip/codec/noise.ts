// Tells, at a small fraction of deflate's cost, whether deflate would gain anything. Deflate has two means, short codes
// for common bytes and references to repeats, so there is one test for each.
import { forEachPosition } from '../../pool/positions.js';
import { WINDOW_SIZE } from './codec.js';

/** Input is judged in units of this size. */
export const UNIT_SIZE = 16384;

const SAMPLE_COUNT = 1024;
// Random bytes give this many equal pairs among the samples, give or take 2%. A fifth more is worth about 2% in size.
const EQUAL_PAIR_LIMIT = (1.2 * SAMPLE_COUNT * (SAMPLE_COUNT - 1)) / 2 / 256;

// A repeat of any distance repeats the places where this byte occurs, so only those places need comparing.
const ANCHOR = 0xa7;
const REPEAT_LIMIT = 2;
const TABLE_BITS = 10;

const counts = /* @__PURE__ */ new Uint16Array(256);
const anchors = /* @__PURE__ */ new Int32Array(1 << TABLE_BITS);

function hasEvenBytes(bytes: Uint8Array, from: number, to: number): boolean {
  counts.fill(0);
  // Strips of 16, because single samples at a fixed stride would see one column of fixed-size records.
  const stride = Math.floor((to - from) / (SAMPLE_COUNT / 16));
  let equalPairs = 0;
  for (let strip = 0; strip < SAMPLE_COUNT / 16 && equalPairs <= EQUAL_PAIR_LIMIT; strip++) {
    const start = from + strip * stride;
    for (let index = start; index < start + 16; index++) equalPairs += counts[bytes[index]]++;
  }
  return equalPairs <= EQUAL_PAIR_LIMIT;
}

function wordAfter(bytes: Uint8Array, index: number): number {
  return bytes[index + 1] | (bytes[index + 2] << 8) | (bytes[index + 3] << 16) | (bytes[index + 4] << 24);
}

/** Records the anchors of a range, and says whether it looks random: anchors as often as chance has it, and no repeats. */
function hasNoRepeats(bytes: Uint8Array, from: number, to: number): boolean {
  let anchorCount = 0;
  let repeatCount = 0;
  forEachPosition(bytes, from, to - 4, ANCHOR, (index) => {
    const word = wordAfter(bytes, index);
    const slot = Math.imul(word, 0x9e3779b1) >>> (32 - TABLE_BITS);
    const earlier = anchors[slot];
    if (earlier >= 0 && index - earlier <= WINDOW_SIZE && wordAfter(bytes, earlier) === word) repeatCount++;
    anchors[slot] = index;
    anchorCount++;
  });
  return repeatCount < REPEAT_LIMIT && anchorCount >= (to - from) >> 11;
}

/** For each unit from `from` up to `to`, whether it is noise. The window before `from` counts for repeats. */
export function findNoise(bytes: Uint8Array, from: number, to: number): boolean[] {
  const verdicts: boolean[] = [];
  let recordedTo = -1;
  for (let start = from; start < to; start += UNIT_SIZE) {
    const end = Math.min(start + UNIT_SIZE, to);
    if (end - start < 2 * SAMPLE_COUNT) {
      // Too short to judge, and too short to matter.
      verdicts.push(verdicts.at(-1) ?? false);
    } else if (hasEvenBytes(bytes, start, end)) {
      if (recordedTo < 0) anchors.fill(-1);
      if (recordedTo < start && start > 0) hasNoRepeats(bytes, Math.max(0, recordedTo, start - WINDOW_SIZE), start);
      verdicts.push(hasNoRepeats(bytes, start, end));
      recordedTo = end;
    } else {
      verdicts.push(false);
    }
  }
  return verdicts;
}
