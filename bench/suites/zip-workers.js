// Writing a large zip with Web Workers, beside our own single thread and the peers' worker modes.
import * as zipJs from '@zip.js/zip.js';
import { zip } from 'fflate';
import { wasmCodec, workerCodec } from 'millrace/zip/wasm';
import { byName, checkArchive, millraceWith, zipJsWriter, zipWorkload } from '../harness/archives.js';
import { compare } from '../harness/compare.js';
import { tables } from '../harness/data.js';

export const runtimes = ['chromium'];

const WORKER_COUNT = 2;
const COPY_COUNT = 10;

zipJs.configure({ useWebWorkers: true, maxWorkers: WORKER_COUNT });

async function manyTables(context) {
  const files = await tables(context);
  const copy = (_, index) => files.map(({ name, data }) => ({ name: `${index}/${name}`, data }));
  return Array.from({ length: COPY_COUNT }, copy).flat();
}

function zipWithFflate(files) {
  return new Promise((resolve, reject) =>
    zip(byName(files), (error, bytes) => (error ? reject(error) : resolve(bytes))),
  );
}

const contenders = {
  'millrace-wasm': millraceWith({ codec: wasmCodec }),
  'millrace-workers': (input) => millraceWith({ codec: workerCodec({ workerCount: WORKER_COUNT }) })(input),
  // fflate starts a worker for every large file at once, which for all the copies would be hundreds.
  async 'fflate-workers'({ files }) {
    const parts = [];
    for (let copy = 0; copy < COPY_COUNT; copy++) {
      const part = files.filter(({ name }) => name.startsWith(`${copy}/`));
      parts.push({ part, archive: await zipWithFflate(part) });
    }
    return parts;
  },
  // zip.js gives each entry one worker, so entries must be added side by side.
  async 'zip.js-workers'({ files, disk }) {
    const writer = zipJsWriter(disk);
    const queue = files.values();
    async function addRest() {
      for (const { name, data } of queue) await writer.add(name, new zipJs.Uint8ArrayReader(data));
    }
    await Promise.all(Array.from({ length: 2 * WORKER_COUNT }, addRest));
    await writer.close();
  },
};

async function check(output, input, contender) {
  if (contender !== 'fflate-workers') return checkArchive(output, input);
  let size = 0;
  for (const { part, archive } of output) {
    input.disk.write(archive);
    size += await checkArchive(undefined, { ...input, files: part });
  }
  return size;
}

const workload = zipWorkload('tables-x10', manyTables, {
  contenders,
  check,
  diskSize: 50e6,
  dropsLaggards: true,
  targets: { 'millrace-workers': [{ ratio: 1.6, base: 'millrace-wasm' }] },
  size: { base: 'millrace-wasm', target: 1 },
});

export const run = (context) => compare([workload], context);
