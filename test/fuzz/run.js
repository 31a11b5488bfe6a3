// Fuzzes `wasmCodec` in the built package. Each case has a seed of its own, so one that fails can be run alone.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { importBundled } from '../../scripts/bundle.js';
import { PACKAGE_FOLDER } from '../../scripts/installed-files.js';
import { readRunArguments } from '../support/run-arguments.js';

const options = readRunArguments('fuzz', { minutes: 20 });
const { fuzz } = await importBundled(new URL('compressor.js', import.meta.url));
const failure = await fuzz({ ...options, packageFolder: PACKAGE_FOLDER });
if (failure) {
  const { seed, name, level, bytes, error } = failure;
  const path = fileURLToPath(new URL(`../../build/fuzz-${seed}.bin`, import.meta.url));
  writeFileSync(path, bytes);
  console.error(`Seed ${seed} failed: ${name}, ${bytes.length} bytes, level ${level}\n${error?.stack ?? error}
The input is in ${path}. To run it again: npm run fuzz -- --minutes 0 --seed ${seed}`);
  process.exitCode = 1;
}
