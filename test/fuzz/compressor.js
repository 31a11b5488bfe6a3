// The compressor's property tests, on new seeds until the time is up. `run.js` bundles it against the built package.
import { readFileSync, statSync } from 'node:fs';
import { installedFiles } from '../../scripts/installed-files.js';
import { checkCodec, checkFlushes, LEVELS } from '../support/deflate/checks.js';
import { GENERATORS, mutatedSlice, Random } from '../support/deflate/generators.js';
import { countSeen, Coverage } from '../support/deflate/parser.js';

const PROGRESS_INTERVAL_MILLIS = 30_000;
const REAL_FILE_KINDS = [
  /\.md$/,
  /\.[cm]?js$/,
  /\.ts$/,
  /\.map$/,
  /\.json$/,
  /\.[ct]sv$/,
  /\.html$/,
  /\.(wasm|node|png|ttf)$/,
];
const FILES_OF_A_KIND = 25;

/** The largest files of each kind, up to a size. They are read at once, so that an install cannot disturb a run. */
function readRealFiles(folder) {
  const paths = installedFiles(folder);
  return REAL_FILE_KINDS.flatMap((kind) =>
    paths
      .filter((path) => kind.test(path))
      .map((path) => ({ path, size: statSync(`${folder}/${path}`).size }))
      .filter(({ size }) => size > 0 && size < 3e6)
      .sort((a, b) => b.size - a.size)
      .slice(0, FILES_OF_A_KIND)
      .map(({ path }) => ({ path, bytes: readFileSync(`${folder}/${path}`) })),
  );
}

function caseOf(seed, files) {
  const random = new Random(Math.imul(seed, 0x85ebca6b));
  const level = random.pick(LEVELS);
  const check = random.between(0, 4) === 0 ? checkFlushes : checkCodec;
  const file = random.between(0, 2) === 0 && random.pick(files);
  const name = file ? file.path : random.pick(Object.keys(GENERATORS));
  const bytes = file ? mutatedSlice(random, file.bytes) : GENERATORS[name](random);
  return { random, level, check, name, bytes, isReal: Boolean(file) };
}

const number = (value) => value.toLocaleString('en-US');
const list = (counts) =>
  Object.entries(counts)
    .map(([name, count]) => `${name}: ${number(count)}`)
    .join(', ');

function report(totals, levels, coverage) {
  const seen = (tally, count = tally.length) => `${number(countSeen(tally))} of ${number(count)}`;
  return `Cases                ${list(totals)}
Levels               ${list(levels)}
Blocks               ${list(coverage.blocks)}
Length symbols       ${seen(coverage.lengthSymbols)}
Lengths              ${seen(coverage.lengths, 256)}, from ${coverage.lengths.indexOf(1)} to ${coverage.lengths.lastIndexOf(1)}
Distance symbols     ${seen(coverage.distanceSymbols)}
Distances            ${seen(coverage.distances, 32_768)}, up to ${number(coverage.distances.lastIndexOf(1))}
Code-length symbols  ${seen(coverage.codeLengthSymbols)}
Longest codes, bits  ${list(coverage.longestCodes)}
Ending in a match    ${number(coverage.matchesAtEnd)}`;
}

/** Runs the cases from `seed` on, at least one. Gives the first that fails, if any. */
export async function fuzz({ seed, minutes, packageFolder }) {
  const files = readRealFiles(packageFolder);
  const coverage = new Coverage();
  const totals = { all: 0, 'from real files': 0, 'with flushes': 0, bytes: 0 };
  const levels = Object.fromEntries(LEVELS.map((level) => [level, 0]));
  const startMillis = performance.now();
  let reportedMillis = 0;
  let elapsedMillis;
  console.log(`Fuzzing for ${minutes} minutes from seed ${seed}, with ${files.length} real files`);
  do {
    const { random, level, check, name, bytes, isReal } = caseOf(seed + totals.all, files);
    try {
      await check(random, bytes, level, coverage);
    } catch (error) {
      return { seed: seed + totals.all, name, level, bytes, error };
    }
    totals.all++;
    totals['from real files'] += Number(isReal);
    totals['with flushes'] += Number(check === checkFlushes);
    totals.bytes += bytes.length;
    levels[level]++;
    elapsedMillis = performance.now() - startMillis;
    if (elapsedMillis - reportedMillis >= PROGRESS_INTERVAL_MILLIS) {
      reportedMillis = elapsedMillis;
      console.log(
        `${(elapsedMillis / 60_000).toFixed(1)} min: ${number(totals.all)} cases, ${number(totals.bytes)} bytes`,
      );
    }
  } while (elapsedMillis < minutes * 60_000);
  console.log(`No fault found.\n${report(totals, levels, coverage)}`);
}
