// Inputs that aim at a deflate compressor's edges. Each is a function of its seed alone.
import { concat, noise, randomNumbers, text } from '../data.js';
import { DISTANCES } from './parser.js';

export const WINDOW_SIZE = 32_768;
export const STRETCH_SIZE = 256 * 1024;

/** Seeded choices. */
export class Random {
  readonly next: () => number;

  constructor(seed: number) {
    this.next = randomNumbers(seed);
  }

  /** Both ends included. */
  between(least: number, most: number) {
    return least + Math.floor((this.next() / 2 ** 32) * (most - least + 1));
  }

  /** From 1 to `most`, with every order of magnitude as likely. */
  size(most: number) {
    return Math.round(most ** (this.next() / 2 ** 32));
  }

  pick<T>(choices: readonly T[]) {
    return choices[this.between(0, choices.length - 1)];
  }

  shuffle<T extends Uint8Array | unknown[]>(items: T) {
    for (let index = items.length - 1; index > 0; index--) {
      const other = this.between(0, index);
      [items[index], items[other]] = [items[other], items[index]];
    }
    return items;
  }

  noise(byteCount: number) {
    // Seeding with `next()` itself would replay nearby stretches of one sequence.
    return noise(byteCount, Math.imul(this.next(), 0x85ebca6b));
  }

  text(byteCount: number) {
    return text(byteCount, this.next());
  }

  run(byteCount: number) {
    return new Uint8Array(byteCount).fill(this.pick([0, 0xff, this.between(0, 255)]));
  }

  /** Text, noise, a run, a short period or a small alphabet. */
  anything(byteCount: number) {
    const mask = this.pick([1, 3, 15]);
    return this.pick([
      () => this.text(byteCount),
      () => this.noise(byteCount),
      () => this.run(byteCount),
      () => cycle(this.noise(this.size(300)), byteCount),
      () => this.noise(byteCount).map((byte) => byte & mask),
    ])();
  }
}

const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));

function cycle(period: Uint8Array, byteCount: number) {
  return new Uint8Array(byteCount).map((_, index) => period[index % period.length]);
}

function fibonacci(count: number) {
  const numbers = [1, 1];
  while (numbers.length < count) numbers.push(numbers.at(-1)! + numbers.at(-2)!);
  return numbers;
}

/** Random byte values, each as often as its frequency says, in random order. */
function withFrequencies(random: Random, frequencies: number[]) {
  const values = random.shuffle(times(256, (value) => value));
  return random.shuffle(concat(frequencies.map((count, index) => new Uint8Array(count).fill(values[index]))));
}

/** Ends with a phrase that stands once before, `distance` back. The run between them leaves a hash table as it is. */
export function echo(random: Random, distance: number, length: number) {
  const phrase = random.noise(length);
  return concat([phrase, random.run(distance - length), phrase]);
}

/** Phrases that come twice, with different bytes on either side, so that each match has just that length. */
export function matchesOf(random: Random, lengths: number[]) {
  const pairs = lengths.map((length) => {
    const phrase = random.noise(length);
    return concat([Uint8Array.of(1), phrase, Uint8Array.of(2, 3), phrase, Uint8Array.of(4)]);
  });
  return concat(pairs);
}

/** One match at each of `distances`, and no other: outside of those, no three bytes come twice. */
function matchesAt(random: Random, distances: number[]) {
  const seen = new Set<number>();
  let tail = new Uint8Array(2);
  const pieces = distances.map((distance) => {
    for (;;) {
      const piece = cycle(random.noise(distance), distance + 8);
      const joined = concat([tail, piece]);
      const triples = times(distance + 2, (at) => (joined[at] << 16) | (joined[at + 1] << 8) | joined[at + 2]);
      if (triples.some((triple) => seen.has(triple))) continue;
      for (const triple of triples) seen.add(triple);
      tail = piece.slice(-2);
      return piece;
    }
  });
  return concat(pieces);
}

export const GENERATORS: Record<string, (random: Random) => Uint8Array> = {
  tiny: (random) => random.anything(random.between(0, 40)),

  small: (random) => concat(times(random.between(1, 4), () => random.anything(random.size(2000)))),

  'one symbol': (random) =>
    random.run(random.pick([random.size(300_000), 258 * random.size(9) + random.between(0, 4)])),

  runs: (random) => concat(times(random.size(100), () => random.run(random.pick([random.size(2000), 258, 259, 260])))),

  'the farthest distance': (random) =>
    concat([
      random.anything(random.size(40_000) - 1),
      echo(random, WINDOW_SIZE + random.between(-1, 1), random.between(3, 300)),
      random.anything(random.between(0, 20)),
    ]),

  'every distance': (random) =>
    concat(
      DISTANCES.map(({ first, bitCount }) => {
        const last = first + 2 ** bitCount - 1;
        const distance = random.pick([first, last, random.between(first, last)]);
        return distance < 24 ? cycle(random.noise(distance), distance + 24) : echo(random, distance, 24);
      }),
    ),

  'the longest lengths': (random) =>
    matchesOf(
      random,
      times(random.size(20), () => random.pick([257, 258, 259, 260, 261, 262, 515, 516, 517])),
    ),

  'every length': (random) => matchesOf(random, random.shuffle(times(258, (index) => index + 3))),

  // Rare bytes make the tree deep, with the end of the block as the first 1. The even rest leaves few matches.
  'Fibonacci literals': (random) => {
    const rare = fibonacci(random.between(11, 16)).slice(1);
    const common = random.between(60, 400);
    return withFrequencies(random, [...rare, ...times(random.between(90, 180), () => common)]);
  },

  'Fibonacci distances': (random) => {
    const counts = fibonacci(random.between(16, 17)).reverse();
    const distances = counts.flatMap((count, index) => times(count, () => DISTANCES[index + 3].first));
    return matchesAt(random, random.shuffle(distances));
  },

  // A frequency of 2^n fixes a byte's code length, and the numbers of bytes with each length are Fibonacci's.
  'Fibonacci code lengths': (random) => {
    const counts = fibonacci(random.between(9, 11));
    const powers = random.shuffle(times(counts.length, (index) => index));
    const frequencies = counts.flatMap((count, index) => times(count, () => 2 ** powers[index]));
    return withFrequencies(random, frequencies);
  },

  // A period near the window's size keeps every match at its rim, while 16-bit positions wrap.
  'window slides': (random) => {
    const period = random.pick([WINDOW_SIZE / 2, WINDOW_SIZE, 2 * WINDOW_SIZE]) + random.between(-2, 2);
    const bytes = cycle(random.anything(period), random.between(66_000, 200_000));
    for (let count = random.size(300); count > 0; count--) bytes[random.between(0, bytes.length - 1)] ^= 1;
    return bytes;
  },

  'sizes at a border': (random) =>
    random.anything(random.pick([WINDOW_SIZE, 65_535, 2 * 65_535, STRETCH_SIZE]) + random.between(-3, 3)),

  'a match across a border': (random) => {
    const tail = echo(random, random.pick([600, WINDOW_SIZE, WINDOW_SIZE + 1]), 300);
    return concat([random.anything(STRETCH_SIZE - tail.length + random.pick([1, 3, 4, 150, 299, 300])), tail]);
  },

  // The source goes on where the input stops, so a compare that runs over the end has something to find.
  'a match at the end': (random) => {
    const bytes = random.anything(random.size(5000));
    const from = random.between(0, bytes.length - 1);
    return concat([bytes, bytes.subarray(from, from + random.size(300))]);
  },

  // Zeros are what fresh memory holds after the input.
  'trailing zeros': (random) => {
    const phrase = random.anything(random.size(40));
    const zeros = (most: number) => new Uint8Array(random.size(most));
    return concat([zeros(20), phrase, zeros(600), random.anything(random.size(500)), phrase, zeros(300)]);
  },

  noise: (random) => random.noise(random.size(2 * STRETCH_SIZE)),

  // Stored and coded blocks cost almost the same here.
  'almost noise': (random) => {
    const valueCount = random.between(230, 256);
    return random.noise(random.size(STRETCH_SIZE)).map((byte) => byte % valueCount);
  },

  'noise and text': (random) =>
    concat(times(random.between(2, 8), (index) => random[index % 2 ? 'noise' : 'text'](random.size(90_000)))),

  // As many matches as a stretch can hold.
  'short matches': (random) => {
    const length = random.between(3, 5);
    const words = times(random.between(100, 2000), () => random.noise(length));
    return concat(times(random.pick([random.size(20_000), 66_000]), () => random.pick(words)));
  },
};

/** A slice of `file`, with some ranges overwritten by other data or by other parts of itself. */
export function mutatedSlice(random: Random, file: Uint8Array) {
  const byteCount = Math.min(file.length, random.size(3 * STRETCH_SIZE));
  const from = random.between(0, file.length - byteCount);
  const bytes = new Uint8Array(file.subarray(from, from + byteCount));
  for (let count = random.size(50) - 1; count > 0; count--) {
    const size = random.size(Math.ceil(byteCount / 8));
    const [source, target] = times(2, () => random.between(0, byteCount - size));
    if (random.pick([true, false])) bytes.copyWithin(target, source, source + size);
    else bytes.set(random.anything(size), target);
  }
  return bytes;
}
