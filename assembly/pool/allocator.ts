// Hands out segments by index, and counts who shares each. A free segment has a count of zero.
import { LEDGER } from './layout';

const NONE: i32 = -1;
const SHARE_COUNT: usize = 0;
const NEXT_FREE: usize = 4;

let segmentCount: i32 = 0;
let used: i32 = 0;
// Last in, first out: the segment freed last is the likeliest to be in the cache.
let firstFree: i32 = NONE;
// Segments from here on have never been used. Their pages are untouched, so they cost no resident memory.
let firstFresh: i32 = 0;

function entry(index: i32): usize {
  return LEDGER + ((index as usize) << 3);
}

/** Sets how many segments the memory holds. Called once. */
export function setSegmentCount(count: i32): void {
  segmentCount = count;
}

/** Takes a segment with a share count of one, or returns -1 when all are in use. */
export function allocate(): i32 {
  let index = firstFree;
  if (index != NONE) firstFree = load<i32>(entry(index), NEXT_FREE);
  else if (firstFresh < segmentCount) index = firstFresh++;
  else return NONE;
  store<i32>(entry(index), 1, SHARE_COUNT);
  used++;
  return index;
}

/** How many holders the segment has. */
export function shareCount(index: i32): i32 {
  return load<i32>(entry(index), SHARE_COUNT);
}

/** Adds a holder. */
export function retain(index: i32): void {
  store<i32>(entry(index), shareCount(index) + 1, SHARE_COUNT);
}

/** Removes a holder, frees the segment if that was the last, and returns how many are left. */
export function release(index: i32): i32 {
  const remaining = shareCount(index) - 1;
  if (remaining == 0) reclaim(index);
  else store<i32>(entry(index), remaining, SHARE_COUNT);
  return remaining;
}

/** Frees a segment that is in use, whatever its count: its holders were dropped without releasing it. */
export function reclaim(index: i32): void {
  store<i32>(entry(index), 0, SHARE_COUNT);
  store<i32>(entry(index), firstFree, NEXT_FREE);
  firstFree = index;
  used--;
}

/** How many segments are in use. */
export function usedCount(): i32 {
  return used;
}
