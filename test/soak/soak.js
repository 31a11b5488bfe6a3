import { pool } from 'millrace';
import { inspect } from 'node:util';
import { calls } from './calls.ts';
import { exports } from './exports.ts';
import { files } from './files.ts';
import { imports } from './imports.ts';
import { inTime, Job, until } from './job.ts';
import { watchProcess } from './leaks.ts';
import { sockets } from './sockets.ts';
import { openWorld } from './world.ts';

const KINDS = Object.entries({ ...exports, ...imports, ...files, ...calls, ...sockets });
const OUTCOMES = ['succeeded', 'cancelled', 'failed', 'faults'];
const MAXIMUM_SHOWN_FAULTS = 40;

/** Runs jobs in `lanes` at once for `minutes`, and prints a tally. Gives whether nothing was wrong. */
export async function soak({ minutes, lanes, seed }) {
  console.log(`Soaking for ${minutes} minutes in ${lanes} lanes, from seed ${seed}`);
  let faultCount = 0;
  const report = (place, error) => {
    if (++faultCount <= MAXIMUM_SHOWN_FAULTS) console.log(`FAULT in ${place}\n${inspect(error, { depth: 4 })}\n`);
  };
  const watch = await watchProcess(report);
  const world = await openWorld(seed);
  const tally = Object.fromEntries(KINDS.map(([name]) => [name, Object.fromEntries(OUTCOMES.map((key) => [key, 0]))]));
  let checkedByteCount = 0;

  async function runJob(jobSeed) {
    const [name, run] = KINDS[jobSeed % KINDS.length];
    const job = new Job(jobSeed);
    const { used } = pool.stats();
    try {
      await inTime(run(job, world), 'The job');
      await job.finish();
      // Only a job that runs alone can be blamed for the pool.
      if (lanes === 1) await until(() => pool.stats().used <= used, 'The pool is still in use');
      tally[name][job.outcome]++;
    } catch (error) {
      tally[name].faults++;
      const notes = [...job.notes, ...job.openLabels.map((label) => `${label} is open`)].join(', ');
      report(`${name} with --minutes 0 --seed ${jobSeed} (${notes})`, error);
    }
    checkedByteCount += job.checkedByteCount;
  }

  const endAtMillis = performance.now() + minutes * 60_000;
  // However slow the machine is, a timed run has a job of each kind.
  const leastJobCount = minutes > 0 ? KINDS.length : 1;
  let nextSeed = seed;
  await Promise.all(
    Array.from({ length: lanes }, async () => {
      while (nextSeed < seed + leastJobCount || performance.now() < endAtMillis) await runJob(nextSeed++);
    }),
  );

  await world.check(report);
  await inTime(world.close(), 'The closing').catch((error) => report('the closing', error));
  const leaks = await watch.finish();
  console.table(tally);
  console.log(`${nextSeed - seed} jobs, ${Math.round(checkedByteCount / 2 ** 20)} MiB checked`);
  console.log([...world.summary(), ...leaks, `Faults: ${faultCount}`].join('\n'));
  return faultCount === 0;
}
