// Reading a zip that is in memory, on one thread. Millrace checks each CRC-32; the peers, by their defaults, do not.
import * as zipJs from '@zip.js/zip.js';
import { unzipSync, zipSync } from 'fflate';
import JSZip from 'jszip';
import { FileHandle } from 'millrace/fs';
import { openZip, zipStream } from 'millrace/zip';
import { byName } from '../harness/archives.js';
import { compare } from '../harness/compare.js';
import { assertSameBytes, notes, tables, totalLength } from '../harness/data.js';
import { isSelected, markdownTable, verdict } from '../harness/report.js';

export const runtimes = ['chromium'];

zipJs.configure({ useWebWorkers: false });

const MIB = 2 ** 20;
const zipJsEntries = (archive) => new zipJs.ZipReader(new zipJs.Uint8ArrayReader(archive)).getEntries();

const extractors = {
  async millrace({ archive }) {
    const zip = await openZip(archive);
    const contents = {};
    for (const entry of zip.entries)
      contents[entry.name] = await zip.read(entry.name, (source) => source.readByteArray());
    return contents;
  },
  fflate: ({ archive }) => unzipSync(archive),
  async 'zip.js'({ archive }) {
    const contents = {};
    for (const entry of await zipJsEntries(archive)) {
      contents[entry.filename] = await entry.getData(new zipJs.Uint8ArrayWriter());
    }
    return contents;
  },
  async jszip({ archive }) {
    const contents = {};
    for (const file of Object.values((await JSZip.loadAsync(archive)).files)) {
      contents[file.name] = await file.async('uint8array');
    }
    return contents;
  },
};

function extraction(name, load) {
  return {
    name,
    async prepare(context) {
      const files = await load(context);
      return { files, archive: zipSync(byName(files)) };
    },
    amount: ({ files }) => totalLength(files.map(({ data }) => data)) / 1e6,
    contenders: extractors,
    check: (contents, { files }) => files.forEach(({ name, data }) => assertSameBytes(contents[name], data, name)),
    target: 1,
    dropsLaggards: true,
  };
}

const listers = {
  millrace: async ({ archive }) => (await openZip(archive)).entries.map(({ name }) => name),
  async 'millrace-tree'({ archive }) {
    const names = [];
    for await (const path of (await openZip(archive)).listRecursively('.')) {
      if (path.segments.length > 1) names.push(String(path));
    }
    return names;
  },
  fflate({ archive }) {
    const names = [];
    unzipSync(archive, { filter: ({ name }) => void names.push(name) });
    return names;
  },
  'zip.js': async ({ archive }) => (await zipJsEntries(archive)).map(({ filename }) => filename),
  jszip: async ({ archive }) => Object.keys((await JSZip.loadAsync(archive)).files),
};

function listing(count, contenders) {
  const padded = (number) => String(number).padStart(6, '0');
  return {
    name: `list-${count}`,
    async prepare() {
      const names = Array.from({ length: count }, (_, index) => `folder-${padded(index >> 8)}/${padded(index)}.txt`);
      const stream = zipStream(names.map((name) => ({ name, data: 'x' })));
      return { names, archive: new Uint8Array(await new Response(stream).arrayBuffer()) };
    },
    amount: () => count / 1000,
    unit: 'entries/ms',
    contenders,
    check(listed, { names }) {
      if (listed.join() !== names.join()) throw new Error('The names differ');
    },
    targets: { millrace: [{ ratio: 1 }] },
    dropsLaggards: true,
  };
}

/** A file that counts what is read of it. Its large chunks are all zeros, so only the others are kept. */
class SparseHandle extends FileHandle {
  byteCount = 0;
  #pieces = [];
  #size = 0;

  constructor() {
    super({ readWrite: false });
  }

  append(chunk) {
    const isBlank = chunk.every((byte) => byte === 0);
    if (!isBlank) this.#pieces.push({ offset: this.#size, chunk });
    this.#size += chunk.length;
  }

  protectedRead(fileOffset, byteCount) {
    const bytes = new Uint8Array(Math.max(0, Math.min(byteCount, this.#size - fileOffset)));
    for (const { offset, chunk } of this.#pieces) {
      const [from, to] = [Math.max(offset, fileOffset), Math.min(offset + chunk.length, fileOffset + bytes.length)];
      if (from < to) bytes.set(chunk.subarray(from - offset, to - offset), from - fileOffset);
    }
    this.byteCount += bytes.length;
    return bytes;
  }

  protectedSize() {
    return this.#size;
  }

  protectedClose() {}
}

async function oneSmallEntry() {
  const half = { data: new Uint8Array(512 * MIB), compress: false };
  const entries = [
    { name: 'a', ...half },
    { name: 'small', data: 'found' },
    { name: 'b', ...half },
  ];
  const handle = new SparseHandle();
  await zipStream(entries).pipeTo(new WritableStream({ write: (chunk) => handle.append(chunk) }));
  const text = await (await openZip(handle)).read('small', (source) => source.readUtf8());
  if (text !== 'found') throw new Error('The small entry is wrong');
  return markdownTable([
    ['Workload', 'Bytes read, with the directory', 'Target'],
    ['one-of-1-gib', handle.byteCount.toLocaleString('en-US'), verdict('< 1 MiB', handle.byteCount < MIB)],
  ]);
}

export async function run(context) {
  const ours = { millrace: listers.millrace, 'millrace-tree': listers['millrace-tree'] };
  const workloads = [
    extraction('tables', tables),
    extraction('notes', notes),
    listing(100_000, listers),
    listing(400_000, ours),
  ];
  const speeds = await compare(workloads, context);
  return [speeds, isSelected(context.workloads, 'one-of-1-gib') && (await oneSmallEntry())]
    .filter(Boolean)
    .join('\n\n');
}
