// Writing a zip on one thread with default options: arrays in memory go in, and the archive goes to a sink.
import * as zipJs from '@zip.js/zip.js';
import { makeZip } from 'client-zip';
import { gzipSync, unzipSync, zipSync } from 'fflate';
import JSZip from 'jszip';
import { zipStream } from 'millrace/zip';
import { compare } from '../harness/compare.js';
import { assertSameBytes, notes, photos, tables, totalLength } from '../harness/data.js';

export const runtimes = ['chromium'];

zipJs.configure({ useWebWorkers: false });

/** Stands for a file: it copies each chunk to memory that is already there, and keeps none. */
class Disk {
  #bytes;
  #size = 0;

  constructor(capacity) {
    this.#bytes = new Uint8Array(capacity).fill(1);
  }

  write(chunk) {
    this.#bytes.set(chunk, this.#size);
    this.#size += chunk.length;
  }

  async writeAll(stream) {
    const reader = stream.getReader();
    for (let step = await reader.read(); !step.done; step = await reader.read()) this.write(step.value);
  }

  /** Gives what was written, and starts anew. */
  take() {
    const written = this.#bytes.slice(0, this.#size);
    this.#bytes.fill(1);
    this.#size = 0;
    return written;
  }
}

const contenders = {
  millrace: ({ files, disk }) => disk.writeAll(zipStream(files)),
  fflate: ({ files, disk }) => disk.write(zipSync(Object.fromEntries(files.map(({ name, data }) => [name, data])))),
  async 'zip.js'({ files, disk }) {
    const writer = new zipJs.ZipWriter(new WritableStream({ write: (chunk) => disk.write(chunk) }));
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

/** A CRC-32 that is not ours: the one in a gzip trailer (RFC 1952, section 2.3). */
function referenceCrc32(data) {
  return new DataView(gzipSync(data, { level: 0 }).slice(-8).buffer).getUint32(0, true);
}

/** Gives the archive's size. */
async function check(_, { files, checksums, disk }) {
  const archive = disk.take();
  const contents = unzipSync(archive);
  const entries = await new zipJs.ZipReader(new zipJs.Uint8ArrayReader(archive)).getEntries();
  if (entries.length !== files.length) throw new Error(`The archive has ${entries.length} of ${files.length} entries`);
  for (const { name, data } of files) assertSameBytes(contents[name], data, name);
  for (const { filename, crc32 } of entries) {
    if (crc32 !== checksums.get(filename)) throw new Error(`${filename} has a wrong CRC-32`);
  }
  return archive.length;
}

function workload(name, load, options) {
  return {
    name,
    async prepare(context) {
      const files = await load(context);
      const byteCount = totalLength(files.map(({ data }) => data));
      const checksums = new Map(files.map(({ name, data }) => [name, referenceCrc32(data)]));
      return { files, byteCount, checksums, disk: new Disk(2 * byteCount) };
    },
    amount: ({ byteCount }) => byteCount / 1e6,
    contenders,
    check,
    size: { base: 'jszip', target: 1.01 },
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
      workload('photo-blobs', () => photos().map((file) => ({ ...file, blob: new Blob([file.data]) })), {
        contenders: blobContenders,
        size: undefined,
      }),
    ],
    context,
  );
}
