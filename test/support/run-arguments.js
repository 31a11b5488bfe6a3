import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';

/** Reads `--minutes`, `--seed` and any other numbers that have a default. A bad one ends the process with the usage. */
export function readRunArguments(command, defaults) {
  const all = { ...defaults, seed: randomInt(2 ** 30) };
  try {
    const options = Object.entries(all).map(([name, value]) => [name, { type: 'string', default: String(value) }]);
    const { values } = parseArgs({ options: Object.fromEntries(options) });
    for (const [name, value] of Object.entries(values)) {
      const form = name === 'minutes' ? /^\d+(\.\d+)?$/ : name === 'seed' ? /^\d{1,10}$/ : /^[1-9]\d{0,3}$/;
      if (!form.test(value)) throw new Error(`Not a ${name === 'seed' ? name : `number of ${name}`}: ${value}`);
      all[name] = Number(value);
    }
    return all;
  } catch (error) {
    const usage = Object.entries(defaults).map(([name, value]) => `[--${name} ${value}]`);
    console.error(`${error.message}\nUsage: npm run ${command} -- ${usage.join(' ')} [--seed n]`);
    return process.exit(2);
  }
}
