// What a very long export costs the page: resident memory, and time for which the main thread does not answer.
/* global startMemoryWatch, stopMemoryWatch */
import { FakeFileSystem } from 'millrace/fs';
import { treeEntries, zipStream } from 'millrace/zip';
import { concat, noise } from '../../test/support/data.js';
import { tables } from '../harness/data.js';
import { isSelected, markdownTable, verdict } from '../harness/report.js';

export const runtimes = ['chromium'];
export const isolatedWorkloads = ['views', 'new-arrays', 'no-zip', 'indexeddb'];
export const needsProfile = true;

const MEBIBYTE = 2 ** 20;
const CHUNK_BYTES = 64 * 1024;
const TAIL_BYTES = 256;
const RUN_BYTES = 8 * MEBIBYTE;
const EXPORT_BYTES = 4608 * MEBIBYTE;
const STORED_BYTES = 1024 * MEBIBYTE;
/** One run in this many is text; the others are noise. */
const TEXT_PERIOD = 4;
const GROWTH_TARGET_MEBIBYTES = 96;
const TASK_TARGET_MILLIS = 50;

/** `cut` is `slice` for new arrays, as from a file or the network, or `subarray` for an input that leaves no garbage. */
function mixedStream(text, random, cut, byteCount) {
  let offset = 0;
  return new ReadableStream({
    pull(controller) {
      const source = Math.floor(offset / RUN_BYTES) % TEXT_PERIOD === 0 ? text : random;
      controller.enqueue(source[cut](offset % RUN_BYTES, (offset % RUN_BYTES) + CHUNK_BYTES));
      offset += CHUNK_BYTES;
      if (offset === byteCount) controller.close();
    },
  });
}

/** The same chunks, in short tasks: what the input alone costs the page. */
function yielding(stream) {
  let count = 0;
  const transform = (chunk, controller) => (controller.enqueue(chunk), ++count % 16 ? undefined : nextTask());
  return stream.pipeThrough(new TransformStream({ transform }));
}

const nextTask = () => scheduler.postTask(() => {});

/** The browser reports only tasks over 50 ms. The longest wait of a fast timer bounds the shorter ones. */
function watchMainThread() {
  const longTasks = [];
  const observer = new PerformanceObserver((list) => longTasks.push(...list.getEntries()));
  observer.observe({ type: 'longtask' });
  let tickMillis = performance.now();
  let longestWaitMillis = 0;
  const timer = setInterval(() => {
    longestWaitMillis = Math.max(longestWaitMillis, performance.now() - tickMillis);
    tickMillis = performance.now();
  }, 4);
  return async () => {
    await new Promise((resolve) => setTimeout(resolve, 100));
    clearInterval(timer);
    observer.disconnect();
    return { longestWaitMillis, taskMillis: longTasks.map(({ duration }) => duration) };
  };
}

/** Discards an archive, all but its length and its last bytes. */
async function drain(stream) {
  const reader = stream.getReader();
  let byteCount = 0;
  let tail = new Uint8Array();
  for (let step = await reader.read(); !step.done; step = await reader.read()) {
    byteCount += step.value.length;
    tail = concat([tail, step.value.subarray(-TAIL_BYTES)]).slice(-TAIL_BYTES);
  }
  return { byteCount, tail };
}

/** The one central header must give the input's size, past 4 GiB in its Zip64 field (APPNOTE 4.3.12 and 4.5.3). */
function checkArchive({ byteCount, tail }, inputBytes) {
  const view = new DataView(tail.buffer);
  const header = tail.findLastIndex((_, at) => at + 4 <= tail.length && view.getUint32(at, true) === 0x02014b50);
  if (header < 0) throw new Error('The archive has no central directory');
  let size = view.getUint32(header + 24, true);
  if (size === 0xffffffff) {
    let field = header + 46 + view.getUint16(header + 28, true);
    while (view.getUint16(field, true) !== 1) field += 4 + view.getUint16(field + 2, true);
    size = Number(view.getBigUint64(field + 4, true));
  }
  if (size !== inputBytes) throw new Error(`The entry has ${size} of ${inputBytes} bytes`);
  const noiseBytes = inputBytes * (1 - 1 / TEXT_PERIOD);
  if (byteCount < noiseBytes || byteCount > (noiseBytes + inputBytes) / 2) {
    throw new Error(`${byteCount} bytes cannot be all of the noise plus the compressed text`);
  }
}

/** Garbage from what came before would raise the baseline, and so hide growth. */
async function collectGarbage() {
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

function describeGrowth({ startBytes, peakBytes }) {
  return `${((peakBytes - startBytes) / MEBIBYTE).toFixed(1)} MiB, from ${(startBytes / MEBIBYTE).toFixed(0)} MiB`;
}

async function storeAndExport(text, random) {
  const fileSystem = await FakeFileSystem.open('memory');
  const steps = {
    Write: () => fileSystem.write('/mixed', mixedStream(text, random, 'subarray', STORED_BYTES)),
    Export: async () => checkArchive(await drain(zipStream(treeEntries(fileSystem, '/'))), STORED_BYTES),
  };
  const rows = [['1 GiB in IndexedDB', 'Growth of resident memory', 'Speed']];
  for (const [name, step] of Object.entries(steps)) {
    await collectGarbage();
    console.error(`indexeddb: ${name}`);
    await startMemoryWatch();
    const startMillis = performance.now();
    await step();
    const seconds = (performance.now() - startMillis) / 1000;
    rows.push([name, describeGrowth(await stopMemoryWatch()), `${(STORED_BYTES / 1e6 / seconds).toFixed(1)} MB/s`]);
  }
  await fileSystem.close();
  return markdownTable(rows);
}

export async function run(context) {
  if (!isSelected(context.contenders, 'millrace')) return '';
  const [workload] = context.workloads;
  const text = concat((await tables(context)).map(({ data }) => data)).slice(0, RUN_BYTES);
  const random = noise(RUN_BYTES, 1);
  if (workload === 'indexeddb') return storeAndExport(text, random);
  await collectGarbage();

  console.error(`${workload}: 4.5 GiB`);
  await startMemoryWatch();
  const stopMainThreadWatch = watchMainThread();
  const startMillis = performance.now();
  const data = mixedStream(text, random, workload === 'views' ? 'subarray' : 'slice', EXPORT_BYTES);
  const archive = await drain(workload === 'no-zip' ? yielding(data) : zipStream([{ name: 'mixed', data }]));
  const seconds = (performance.now() - startMillis) / 1000;
  const { longestWaitMillis, taskMillis } = await stopMainThreadWatch();
  const { startBytes, peakBytes } = await stopMemoryWatch();
  if (workload !== 'no-zip') checkArchive(archive, EXPORT_BYTES);

  const growth = (peakBytes - startBytes) / MEBIBYTE;
  return markdownTable([
    [`4.5 GiB, ${workload}`, 'Measured', 'Target'],
    [
      'Growth of resident memory',
      describeGrowth({ startBytes, peakBytes }),
      verdict(`< ${GROWTH_TARGET_MEBIBYTES} MiB`, growth < GROWTH_TARGET_MEBIBYTES),
    ],
    [
      `Tasks over ${TASK_TARGET_MILLIS} ms`,
      taskMillis.length > 0 ? `${taskMillis.length}, the longest ${Math.max(...taskMillis).toFixed(0)} ms` : '0',
      verdict('none', taskMillis.length === 0),
    ],
    ['Longest wait of a 4 ms timer', `${longestWaitMillis.toFixed(0)} ms`, ''],
    ['Speed', `${(EXPORT_BYTES / 1e6 / seconds).toFixed(1)} MB/s`, ''],
    ['Archive', `${(archive.byteCount / MEBIBYTE).toFixed(0)} MiB`, ''],
  ]);
}
