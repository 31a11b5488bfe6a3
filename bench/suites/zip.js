// Writing a zip on one thread with default options: arrays in memory go in, and the archive goes to a sink.
import * as zipJs from '@zip.js/zip.js';
import { makeZip } from 'client-zip';
import { inflateSync, zipSync } from 'fflate';
import JSZip from 'jszip';
import { deflate } from 'libdeflate';
import { zipStream } from 'millrace/zip';
import { wasmCodec } from 'millrace/zip/wasm';
import { byName, checkArchive, millraceWith, zipJsWriter, zipWorkload } from '../harness/archives.js';
import { compare } from '../harness/compare.js';
import { assertSameBytes, fileSet, notes, photos, tables, totalLength } from '../harness/data.js';

export const runtimes = ['chromium'];

zipJs.configure({ useWebWorkers: false });

const contenders = {
  millrace: millraceWith(),
  'millrace-wasm': millraceWith({ codec: wasmCodec }),
  libdeflate: ({ files }) => files.map(({ data }) => deflate(data, 6)),
  fflate: ({ files, disk }) => disk.write(zipSync(byName(files))),
  async 'zip.js'({ files, disk }) {
    const writer = zipJsWriter(disk);
    for (const { name, data } of files) await writer.add(name, new zipJs.Uint8ArrayReader(data));
    await writer.close();
  },
  async jszip({ files, disk }) {
    const zip = new JSZip();
    for (const { name, data } of files) zip.file(name, data, { createFolders: false });
    disk.write(await zip.generateAsync({ type: 'uint8array', compression: 'DEFLATE' }));
  },
  'client-zip': ({ files, disk }) => disk.writeAll(makeZip(files.map(({ name, data }) => ({ name, input: data })))),
};

/** Dropped files are Blobs. The peers that compress are far behind on noise, so only the one that stores takes part. */
const blobContenders = {
  millrace: ({ files, disk }) => disk.writeAll(zipStream(files.map(({ name, blob }) => ({ name, data: blob })))),
  'client-zip': ({ files, disk }) => disk.writeAll(makeZip(files.map(({ name, blob }) => ({ name, input: blob })))),
};

/** libdeflate's output is a raw stream for each file, in no archive. */
function check(output, input, contender) {
  if (contender !== 'libdeflate') return checkArchive(output, input);
  input.files.forEach(({ name, data }, index) => assertSameBytes(inflateSync(output[index]), data, name));
  return totalLength(output);
}

function workload(name, load, options) {
  // client-zip only stores, which is the same work as the others' only where nothing compresses.
  const unranked = ['client-zip', 'libdeflate'];
  const size = { base: 'jszip', target: 1.01 };
  return zipWorkload(name, load, { contenders, check, unranked, size, dropsLaggards: true, ...options });
}

const wasmTargets = (...targets) => ({ 'millrace-wasm': targets });
const aheadOf = (base) => ({ ratio: 1, base });

function realFiles(set) {
  const options = { targets: wasmTargets({ ratio: 2 }), size: { base: 'jszip', target: 1.02 } };
  return workload(set, (context) => fileSet(set, context), options);
}

export function run(context) {
  return compare(
    [
      workload('tables', tables, { target: 0.9, targets: wasmTargets({ ratio: 2.5 }, aheadOf('libdeflate')) }),
      workload('notes', notes, { target: 2, targets: wasmTargets({ ratio: 5 }, aheadOf('libdeflate')) }),
      ...['prose', 'source', 'html', 'binaries'].map(realFiles),
      workload('photos', photos, { target: 2, targets: wasmTargets(aheadOf('millrace')), unranked: ['libdeflate'] }),
      workload('photo-blobs', () => photos().map((file) => ({ ...file, blob: new Blob([file.data]) })), {
        contenders: blobContenders,
        unranked: [],
        size: undefined,
      }),
    ],
    context,
  );
}
