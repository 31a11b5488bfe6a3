import { isSelected, markdownTable, verdict } from './report.js';

/**
 * @typedef {object} Workload
 * @property {string} name
 * @property {(context: object) => unknown} prepare Makes the input, untimed.
 * @property {(input: any) => unknown} [release] Frees the input after the last round.
 * @property {(input: any) => number} amount The work in one run, in the unit's terms: megabytes by default.
 * @property {string} [unit] The name of the amount a second: `MB/s` by default.
 * @property {Record<string, (input: any) => unknown>} contenders The timed work. Ours are named `millrace...`.
 * @property {(output: any, input: any, name: string) => unknown} check Throws on a wrong output. Untimed, every run.
 * @property {string[]} [unranked] Peers that do other work: shown, but never the base of a ratio.
 * @property {number} [target] The least ratio of our speed to that of the fastest ranked peer.
 * @property {Record<string, Target[]>} [targets] Targets by contender. They take the place of `target`.
 * @property {{ base: string, target?: number }} [size] The greatest ratio to `base`'s size, which `check` returns.
 * @property {boolean} [dropsLaggards] Whether a peer that is far behind in the warm-up is left at that one run.
 */

/**
 * @typedef {object} Target
 * @property {number} ratio The least ratio of speeds.
 * @property {string} [base] The contender to compare with: the fastest ranked peer by default.
 */

/** A run that takes this long gains little from warming up. */
const LONG_RUN_SECONDS = 1.5;

const isOurs = ({ name }) => name.startsWith('millrace');

function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const isRankedPeer = (workload, result) => !isOurs(result) && !workload.unranked?.includes(result.name);

/** The speed of the fastest ranked peer, or 0 if none took part. */
function peerSpeed(workload, results) {
  return Math.max(0, ...results.filter((result) => isRankedPeer(workload, result)).map(({ speed }) => speed));
}

/** A peer that takes long and has under half the speed of another peer cannot be the base of a ratio. */
function isLaggard(workload, result, results) {
  const isFarBehind = result.seconds > LONG_RUN_SECONDS && result.speed < peerSpeed(workload, results) / 2;
  return isFarBehind && isRankedPeer(workload, result);
}

async function timeOnce(workload, name, input) {
  // No contender pays for another's garbage.
  globalThis.gc?.();
  await new Promise((resolve) => setTimeout(resolve, 20));
  try {
    const startMillis = performance.now();
    const output = await workload.contenders[name](input);
    const seconds = (performance.now() - startMillis) / 1000;
    const checked = await workload.check(output, input, name);
    return { seconds, speed: workload.amount(input) / seconds, size: workload.size && checked };
  } catch (cause) {
    throw new Error(`${name} failed on ${workload.name}: ${cause?.stack ?? cause}`, { cause });
  }
}

async function measure(workload, names, context) {
  const input = await workload.prepare(context);
  const results = names.map((name) => ({ name, speeds: [], size: undefined }));
  let runners = results;
  // Round 0 warms up. Each round starts with another contender, so that drift in the machine's load hits all alike.
  for (let round = 0; round <= context.rounds; round++) {
    console.error(`${workload.name}: ${round === 0 ? 'warming up' : `round ${round} of ${context.rounds}`}`);
    for (let turn = 0; turn < runners.length; turn++) {
      const result = runners[(round + turn) % runners.length];
      Object.assign(result, await timeOnce(workload, result.name, input));
      if (round > 0) result.speeds.push(result.speed);
    }
    if (round === 0 && workload.dropsLaggards) runners = results.filter((one) => !isLaggard(workload, one, results));
  }
  await workload.release?.(input);
  return results.map(({ name, speeds, speed, size }) => ({
    name,
    speeds,
    speed: speeds.length > 0 ? median(speeds) : speed,
    size,
  }));
}

/** A contender's targets, judged, but for those whose base took no part. */
function verdicts(workload, result, results) {
  const shared = isOurs(result) && workload.target ? [{ ratio: workload.target }] : [];
  return (workload.targets?.[result.name] ?? shared).flatMap(({ ratio, base }) => {
    const baseSpeed = base ? results.find(({ name }) => name === base)?.speed : peerSpeed(workload, results);
    if (!baseSpeed) return [];
    const actual = result.speed / baseSpeed;
    return verdict(base ? `${actual.toFixed(2)}× ${base}, ≥ ${ratio}×` : `≥ ${ratio}×`, actual >= ratio);
  });
}

function toRows(workload, results) {
  const baseSpeed = peerSpeed(workload, results);
  const baseSize = results.find(({ name }) => name === workload.size?.base)?.size;
  return results.map((result) => {
    const ratio = baseSpeed && !workload.unranked?.includes(result.name) && result.speed / baseSpeed;
    const sizeRatio = baseSize && result.size / baseSize;
    const [slowest, fastest] = [Math.min(...result.speeds), Math.max(...result.speeds)];
    const { size, unit = 'MB/s' } = workload;
    const hasSizeTarget = isOurs(result) && sizeRatio && size.target;
    return {
      Workload: workload.name,
      Contender: result.name,
      Median: `${result.speed.toFixed(1)} ${unit}`,
      Range: result.speeds.length > 0 ? `${slowest.toFixed(1)}–${fastest.toFixed(1)}` : 'one run',
      Ratio: ratio && `${ratio.toFixed(2)}×`,
      Target: verdicts(workload, result, results).join('; '),
      Bytes: result.size?.toLocaleString('en-US'),
      Size: sizeRatio && `${sizeRatio.toFixed(4)}×`,
      'Size target': hasSizeTarget && verdict(`≤ ${size.target}×`, sizeRatio <= size.target),
    };
  });
}

/**
 * Races the contenders of each workload that passes the filters, and gives a Markdown table, or '' if none does.
 * The figures go to `context.results` too.
 *
 * @param {Workload[]} workloads
 */
export async function compare(workloads, context) {
  const rows = [];
  for (const workload of workloads.filter(({ name }) => isSelected(context.workloads, name))) {
    const names = Object.keys(workload.contenders).filter((name) => isSelected(context.contenders, name));
    if (names.length === 0) continue;
    const results = await measure(workload, names, context);
    context.results.push({ workload: workload.name, unit: workload.unit ?? 'MB/s', contenders: results });
    rows.push(...toRows(workload, results));
  }
  if (rows.length === 0) return '';
  const columns = Object.keys(rows[0]).filter((column) => rows.some((row) => row[column]));
  return markdownTable([columns, ...rows.map((row) => columns.map((column) => row[column] || ''))]);
}
