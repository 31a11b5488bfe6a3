import { isSelected, markdownTable, verdict } from './report.js';

/**
 * @typedef {object} Workload
 * @property {string} name
 * @property {(context: object) => unknown} prepare Makes the input, untimed.
 * @property {(input: any) => unknown} [release] Frees the input after the last round.
 * @property {(input: any) => number} amount The work in one run, in the unit's terms: megabytes by default.
 * @property {string} [unit] The name of the amount a second: `MB/s` by default.
 * @property {Record<string, (input: any) => unknown>} contenders The timed work. Ours are named `millrace...`.
 * @property {(output: any, input: any) => unknown} check Throws if an output is wrong. Untimed, after every run.
 * @property {string[]} [unranked] Peers that do other work: shown, but never the base of a ratio.
 * @property {number} [target] The least ratio of our speed to that of the fastest ranked peer.
 * @property {{ base: string, target: number }} [size] The greatest ratio to `base`'s size, which `check` returns.
 */

const isOurs = ({ name }) => name.startsWith('millrace');

function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

async function timeOnce(workload, name, input) {
  // No contender pays for another's garbage.
  globalThis.gc?.();
  await new Promise((resolve) => setTimeout(resolve, 20));
  try {
    const startMillis = performance.now();
    const output = await workload.contenders[name](input);
    const seconds = (performance.now() - startMillis) / 1000;
    const checked = await workload.check(output, input);
    return { speed: workload.amount(input) / seconds, size: workload.size && checked };
  } catch (cause) {
    throw new Error(`${name} failed on ${workload.name}: ${cause?.stack ?? cause}`, { cause });
  }
}

async function measure(workload, names, context) {
  const input = await workload.prepare(context);
  const results = names.map((name) => ({ name, speeds: [], size: undefined }));
  // Round 0 warms up. Each round starts with another contender, so that drift in the machine's load hits all alike.
  for (let round = 0; round <= context.rounds; round++) {
    console.error(`${workload.name}: ${round === 0 ? 'warming up' : `round ${round} of ${context.rounds}`}`);
    for (let turn = 0; turn < results.length; turn++) {
      const result = results[(round + turn) % results.length];
      const { speed, size } = await timeOnce(workload, result.name, input);
      if (round > 0) result.speeds.push(speed);
      result.size = size;
    }
  }
  await workload.release?.(input);
  return results.map((result) => ({ ...result, speed: median(result.speeds) }));
}

function toRows(workload, results) {
  const isRanked = ({ name }) => !workload.unranked?.includes(name);
  const peerSpeeds = results.filter((result) => !isOurs(result) && isRanked(result)).map(({ speed }) => speed);
  const baseSize = results.find(({ name }) => name === workload.size?.base)?.size;
  return results.map((result) => {
    const ratio = peerSpeeds.length > 0 && isRanked(result) && result.speed / Math.max(...peerSpeeds);
    const sizeRatio = baseSize && result.size / baseSize;
    const [slowest, fastest] = [Math.min(...result.speeds), Math.max(...result.speeds)];
    const { target, size, unit = 'MB/s' } = workload;
    return {
      Workload: workload.name,
      Contender: result.name,
      Median: `${result.speed.toFixed(1)} ${unit}`,
      Range: `${slowest.toFixed(1)}–${fastest.toFixed(1)}`,
      Ratio: ratio && `${ratio.toFixed(2)}×`,
      Target: isOurs(result) && ratio && target && verdict(`≥ ${target}×`, ratio >= target),
      Bytes: result.size?.toLocaleString('en-US'),
      Size: sizeRatio && `${sizeRatio.toFixed(4)}×`,
      'Size target': isOurs(result) && sizeRatio && verdict(`≤ ${size.target}×`, sizeRatio <= size.target),
    };
  });
}

/**
 * Races the contenders of each workload that passes the filters, and gives a Markdown table, or '' if none does.
 *
 * @param {Workload[]} workloads
 */
export async function compare(workloads, context) {
  const rows = [];
  for (const workload of workloads.filter(({ name }) => isSelected(context.workloads, name))) {
    const names = Object.keys(workload.contenders).filter((name) => isSelected(context.contenders, name));
    if (names.length > 0) rows.push(...toRows(workload, await measure(workload, names, context)));
  }
  if (rows.length === 0) return '';
  const columns = Object.keys(rows[0]).filter((column) => rows.some((row) => row[column]));
  return markdownTable([columns, ...rows.map((row) => columns.map((column) => row[column] || ''))]);
}
