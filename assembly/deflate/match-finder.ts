// Turns input into literals and matches (RFC 1951, section 4).
//
// The nearest position with the same key gives a first match. A better one must also cover the byte at which that one
// fails. So the search follows the chain of the key that ends with this byte, which holds far fewer false leads than the
// chain of the match's start. The same chain holds the matches that start a byte or two later and reach further, so one
// walk also does the work of lazy matching.
//
// The steps of `parse` share their state in registers, which is why they are not functions of their own.
import { MAXIMUM_LENGTH, MINIMUM_LENGTH, WINDOW_SIZE } from './format';
import { extendChains, gapBefore, LINK_STEP, resetChains } from './hash-chains';
import { LONG_CHAINS, SHORT_CHAINS } from './layout';
import { chooseStrategy, depth, keySize, LONG_KEY_SIZE, MAXIMUM_DEPTH, usesLongKey } from './strategy';
import { log2, putLiteral, putMatch, takeLiteral } from './tokens';

/** Each step of a walk can move a match on by two bytes, and the search looks at the chain of its end. */
const LOOKAHEAD: u32 = 2 * MAXIMUM_DEPTH + MAXIMUM_LENGTH;
/** The first two bytes, which a later match may leave to literals. */
const LAZY_MASK: u32 = 0b11;
const LONG_KEY_MASK: u32 = (1 << LONG_KEY_SIZE) - 1;
/** Beyond this distance, the shortest match costs more than its literals. */
const FAR: u32 = 4096;
/** About how many bits a match saves for each more byte that it covers. */
const BITS_PER_MATCHED_BYTE: i32 = 4;
/** About how many bits a literal costs. */
const BITS_PER_LITERAL: i32 = 5;

let windowStart: u32 = 0;
let inputEnd: u32 = 0;
let linkedTo: u32 = 0;

/** The first byte that is in no token yet. */
export let parsedTo: u32 = 0;

/** Starts on the input from `from` up to `to`. Matches may reach back to `historyStart`. */
export function startParsing(historyStart: u32, from: u32, to: u32, level: u32): void {
  windowStart = historyStart;
  // Up to three bytes before the history are linked too, and are blanked so that they sway nothing.
  store<u32>(historyStart - LINK_STEP, 0);
  linkedTo = historyStart & -LINK_STEP;
  parsedTo = from;
  inputEnd = to;
  chooseStrategy(from, to, level);
  resetChains(SHORT_CHAINS, to - historyStart);
  if (usesLongKey) resetChains(LONG_CHAINS, to - historyStart);
}

function linkAhead(stop: u32): void {
  const to = (min(stop + LOOKAHEAD, inputEnd) + LINK_STEP - 1) & -LINK_STEP;
  extendChains(SHORT_CHAINS, keySize, linkedTo, to);
  if (usesLongKey) extendChains(LONG_CHAINS, LONG_KEY_SIZE, linkedTo, to);
  linkedTo = to;
}

/** One bit for each of 16 bytes that differs from the byte `distance` before it. */
function mismatchesAt(position: u32, distance: u32): u32 {
  return i8x16.bitmask(i8x16.eq(v128.load(position), v128.load(position - distance))) ^ 0xffff;
}

/** Where a match ends, given the mismatches in its first 16 bytes. It may overshoot `limit`. */
function endOfMatch(position: u32, distance: u32, mismatches: u32, limit: u32): u32 {
  while (mismatches == 0) {
    position += 16;
    if (position >= limit) return limit;
    mismatches = inline.always(mismatchesAt(position, distance));
  }
  return position + ctz(mismatches);
}

/** Whether it pays to give up a match for one that starts `skipped` bytes later and ends `extension` bytes later. */
function pays(extension: i32, skipped: i32, distance: u32, candidate: u32): bool {
  return BITS_PER_MATCHED_BYTE * extension - BITS_PER_LITERAL * skipped > <i32>(log2(candidate) - log2(distance));
}

/** Parses up to `stop`, or past it to the end of a match. Tokens go to `token`; gives the address after the last. */
export function parse(stop: u32, token: u32): u32 {
  linkAhead(stop);
  const keyMask: u32 = (1 << keySize) - 1;
  let position = parsedTo;
  let literalsFrom = position;
  if (position == windowStart && position < stop) token = putLiteral(token, load<u8>(position++));

  while (position < stop) {
    // 1. Try the nearest position with the same key.
    const reach = min(position - windowStart, WINDOW_SIZE);
    let distance = min(gapBefore(SHORT_CHAINS, position), reach);
    if ((inline.always(mismatchesAt(position, distance)) & keyMask) != 0) {
      token = inline.always(putLiteral(token, load<u8>(position++)));
      continue;
    }
    if (usesLongKey) {
      const longDistance = min(gapBefore(LONG_CHAINS, position), reach);
      distance = select(
        longDistance,
        distance,
        (inline.always(mismatchesAt(position, longDistance)) & LONG_KEY_MASK) == 0,
      );
    }
    let limit = min(position + MAXIMUM_LENGTH, inputEnd);
    let end = min(
      inline.always(endOfMatch(position, distance, inline.always(mismatchesAt(position, distance)), limit)),
      limit,
    );

    // 2. Look for matches that reach further. Each one that is taken starts a walk along the chain of its own end.
    for (let steps = depth, walkedFor: u32 = 0; end < limit && end != walkedFor;) {
      walkedFor = end;
      const isLong = usesLongKey && end + 1 - position >= LONG_KEY_SIZE;
      const chains = isLong ? LONG_CHAINS : SHORT_CHAINS;
      const key = end + 1 - (isLong ? LONG_KEY_SIZE : keySize);
      for (let candidate: u32 = 0; steps > 0;) {
        steps--;
        candidate += gapBefore(chains, key - candidate);
        if (candidate > reach) break;
        const mismatches = inline.always(mismatchesAt(position, candidate));
        let candidateEnd = inline.always(endOfMatch(position, candidate, mismatches & ~LAZY_MASK, limit));
        if (candidateEnd <= end) continue;
        candidateEnd = min(candidateEnd, limit);
        const skipped: u32 = 32 - clz(mismatches & LAZY_MASK);
        const start = position + skipped;
        if (start + MINIMUM_LENGTH > candidateEnd) continue;
        if (!inline.always(pays(candidateEnd - end, skipped, distance, candidate))) continue;
        while (position < start) token = inline.always(putLiteral(token, load<u8>(position++)));
        distance = candidate;
        limit = min(position + MAXIMUM_LENGTH, inputEnd);
        end = candidateEnd;
        break;
      }
    }
    if (end - position < MINIMUM_LENGTH + <u32>(distance > FAR)) {
      token = inline.always(putLiteral(token, load<u8>(position++)));
      continue;
    }

    // 3. Take back the literals from which a collision hid this match.
    while (
      load<u8>(position - 1) == load<u8>(position - 1 - distance) &&
      position > max(max(literalsFrom, windowStart + distance), end - MAXIMUM_LENGTH)
    ) {
      position--;
      token = takeLiteral(token);
    }
    token = inline.always(putMatch(token, end - position, distance));
    literalsFrom = position = end;
  }
  parsedTo = position;
  return token;
}
