// What the suites that write zips share: where an archive goes, and how it is checked.
import * as zipJs from '@zip.js/zip.js';
import { gzipSync, unzipSync } from 'fflate';
import { zipStream } from 'millrace/zip';
import { assertSameBytes, totalLength } from './data.js';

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

/** A CRC-32 that is not ours: the one in a gzip trailer (RFC 1952, section 2.3). */
function referenceCrc32(data) {
  return new DataView(gzipSync(data, { level: 0 }).slice(-8).buffer).getUint32(0, true);
}

/** Checks the archive on the disk, and gives its size. */
export async function checkArchive(_, { files, checksums, disk }) {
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

/** A workload for `compare` whose contenders get the files that `load` gives, and write an archive to a disk. */
export function zipWorkload(name, load, options) {
  return {
    name,
    async prepare(context) {
      const files = await load(context);
      const byteCount = totalLength(files.map(({ data }) => data));
      const checksums = new Map(files.map(({ name, data }) => [name, referenceCrc32(data)]));
      return { files, byteCount, checksums, disk: new Disk(options.diskSize ?? 2 * byteCount) };
    },
    amount: ({ byteCount }) => byteCount / 1e6,
    check: checkArchive,
    ...options,
  };
}

/** A contender that calls `zipStream` with these options. */
export function millraceWith(options) {
  return ({ files, disk }) => disk.writeAll(zipStream(files, options));
}

/** The files as fflate takes them. */
export function byName(files) {
  return Object.fromEntries(files.map(({ name, data }) => [name, data]));
}

/** A zip.js writer onto a disk. */
export function zipJsWriter(disk, options) {
  return new zipJs.ZipWriter(new WritableStream({ write: (chunk) => disk.write(chunk) }), options);
}
