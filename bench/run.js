// Runs the suites in bench/suites against the built package and prints Markdown. See docs/benchmarks.md.
import { readdirSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { importBundled } from '../scripts/bundle.js';
import { isSelected } from './harness/report.js';
import { RUNTIMES } from './harness/runtimes.js';

const SUITE_FOLDER = new URL('suites/', import.meta.url);
const allSuites = readdirSync(SUITE_FOLDER).map((file) => file.replace(/\.js$/, ''));

function refuse(message) {
  console.error(`${message}
Usage: npm run bench -- [suite...] [--workload a,b] [--contender a,b] [--runtime a,b] [--engine a,b] [--rounds 5] [--json file]
Suites: ${allSuites.join(', ')}`);
  process.exit(2);
}

function readArguments() {
  const text = { type: 'string' };
  try {
    return parseArgs({
      allowPositionals: true,
      options: {
        workload: text,
        contender: text,
        runtime: text,
        engine: text,
        json: text,
        rounds: { ...text, default: '5' },
      },
    });
  } catch (error) {
    return refuse(error.message);
  }
}

const { values, positionals } = readArguments();
const settings = {
  workloads: values.workload?.split(','),
  contenders: values.contender?.split(','),
  rounds: Number(values.rounds),
};
const runtimes = values.runtime?.split(',') ?? Object.keys(RUNTIMES);
if (!Number.isInteger(settings.rounds) || settings.rounds < 1) refuse(`Not a number of rounds: ${values.rounds}`);
for (const name of positionals) if (!allSuites.includes(name)) refuse(`No such suite: ${name}`);
for (const name of runtimes) if (!Object.hasOwn(RUNTIMES, name)) refuse(`No such runtime: ${name}`);

const machine = `${cpus().length} × ${cpus()[0]?.model}`;
const runs = [];
for (const name of positionals.length > 0 ? positionals : allSuites) {
  const url = new URL(`${name}.js`, SUITE_FOLDER);
  const suite = await importBundled(url);
  for (const runtime of suite.runtimes.filter((runtime) => runtimes.includes(runtime))) {
    const apart = suite.isolatedWorkloads?.filter((workload) => isSelected(settings.workloads, workload));
    const engines = suite.engines?.filter((engine) => isSelected(values.engine?.split(','), engine)) ?? [undefined];
    const groups = apart?.map((workload) => [workload]) ?? [settings.workloads];
    for (const variant of groups.flatMap((workloads) => engines.map((engine) => ({ workloads, engine })))) {
      const { version, report, results } = await RUNTIMES[runtime](url, { ...settings, ...variant }, suite);
      if (!report) continue;
      console.log(`## ${name}: ${version}, ${machine}\n\n${report}\n`);
      runs.push({ suite: name, version, machine, engine: variant.engine, results });
      if (values.json) writeFileSync(values.json, `${JSON.stringify(runs, null, 2)}\n`);
    }
  }
}
if (runs.length === 0) refuse('Nothing matches these filters.');
