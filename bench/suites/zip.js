// Writing a zip on one thread with default options: arrays in memory go in, and the archive's chunks come out.
import * as zipJs from '@zip.js/zip.js';
import { makeZip } from 'client-zip';
import { gzipSync, unzipSync, zipSync } from 'fflate';
import JSZip from 'jszip';
import { zipStream } from 'millrace/zip';
import { concat } from '../../test/support/data.js';
import { compare } from '../harness/compare.js';
import { assertSameBytes, notes, photos, tables, totalLength } from '../harness/data.js';

export const runtimes = ['chromium'];

zipJs.configure({ useWebWorkers: false });

async function readChunks(stream) {
  const chunks = [];
  const reader = stream.getReader();
  for (let step = await reader.read(); !step.done; step = await reader.read()) chunks.push(step.value);
  return chunks;
}

const contenders = {
  millrace: ({ files }) => readChunks(zipStream(files)),
  fflate: ({ files }) => [zipSync(Object.fromEntries(files.map(({ name, data }) => [name, data])))],
  async 'zip.js'({ files }) {
    const chunks = [];
    const writer = new zipJs.ZipWriter(new WritableStream({ write: (chunk) => void chunks.push(chunk) }));
    for (const { name, data } of files) await writer.add(name, new zipJs.Uint8ArrayReader(data));
    await writer.close();
    return chunks;
  },
  async jszip({ files }) {
    const zip = new JSZip();
    for (const { name, data } of files) zip.file(name, data, { createFolders: false });
    return [await zip.generateAsync({ type: 'uint8array', compression: 'DEFLATE' })];
  },
  'client-zip': ({ files }) => readChunks(makeZip(files.map(({ name, data }) => ({ name, input: data })))),
};

/** A CRC-32 that is not ours: the one in a gzip trailer (RFC 1952, section 2.3). */
function referenceCrc32(data) {
  return new DataView(gzipSync(data, { level: 0 }).slice(-8).buffer).getUint32(0, true);
}

async function check(chunks, { files, checksums }) {
  const archive = concat(chunks);
  const contents = unzipSync(archive);
  const entries = await new zipJs.ZipReader(new zipJs.Uint8ArrayReader(archive)).getEntries();
  if (entries.length !== files.length) throw new Error(`The archive has ${entries.length} of ${files.length} entries`);
  for (const { name, data } of files) assertSameBytes(contents[name], data, name);
  for (const { filename, crc32 } of entries) {
    if (crc32 !== checksums.get(filename)) throw new Error(`${filename} has a wrong CRC-32`);
  }
}

function workload(name, load, options) {
  return {
    name,
    async prepare(context) {
      const files = await load(context);
      return { files, checksums: new Map(files.map(({ name, data }) => [name, referenceCrc32(data)])) };
    },
    amount: ({ files }) => totalLength(files.map(({ data }) => data)) / 1e6,
    contenders,
    check,
    size: { of: totalLength, base: 'jszip', target: 1.01 },
    ...options,
  };
}

export function run(context) {
  // client-zip only stores, which is the same work as the others' only where nothing compresses.
  const unranked = ['client-zip'];
  return compare(
    [
      workload('tables', tables, { target: 0.9, unranked }),
      workload('notes', notes, { target: 2, unranked }),
      workload('photos', photos, { target: 2 }),
    ],
    context,
  );
}
