// Fuzzes `wasmCodec` in the built package. Each case has a seed of its own, so one that fails can be run alone.
import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { importBundled } from '../../scripts/bundle.js';
import { PACKAGE_FOLDER } from '../../scripts/installed-files.js';

function refuse(message) {
  console.error(`${message}\nUsage: npm run fuzz -- [--minutes 20] [--seed n]`);
  process.exit(2);
}

function readArguments() {
  try {
    const text = (value) => ({ type: 'string', default: String(value) });
    return parseArgs({ options: { minutes: text(20), seed: text(randomInt(2 ** 30)) } }).values;
  } catch (error) {
    return refuse(error.message);
  }
}

const values = readArguments();
if (!/^\d+(\.\d+)?$/.test(values.minutes)) refuse(`Not a number of minutes: ${values.minutes}`);
if (!/^\d{1,10}$/.test(values.seed)) refuse(`Not a seed: ${values.seed}`);

const { fuzz } = await importBundled(new URL('compressor.js', import.meta.url));
const failure = await fuzz({
  seed: Number(values.seed),
  minutes: Number(values.minutes),
  packageFolder: PACKAGE_FOLDER,
});
if (failure) {
  const { seed, name, level, bytes, error } = failure;
  const path = fileURLToPath(new URL(`../../build/fuzz-${seed}.bin`, import.meta.url));
  writeFileSync(path, bytes);
  console.error(`Seed ${seed} failed: ${name}, ${bytes.length} bytes, level ${level}\n${error?.stack ?? error}
The input is in ${path}. To run it again: npm run fuzz -- --minutes 0 --seed ${seed}`);
  process.exitCode = 1;
}
