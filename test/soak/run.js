// Soaks the built package. Each job has a seed of its own, so one that fails can be run alone.
import { importBundled } from '../../scripts/bundle.js';
import { readRunArguments } from '../support/run-arguments.js';

const options = readRunArguments('soak', { minutes: 10, lanes: 8 });
const { soak } = await importBundled(new URL('soak.js', import.meta.url));
// What a failed run left open would keep the process alive. After a clean one it must end by itself.
if (!(await soak(options))) process.exit(1);
