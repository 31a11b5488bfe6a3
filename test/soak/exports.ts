import { toReadableStream, toSink } from 'millrace';
import * as zip from 'millrace/zip';
import { wasmCodec } from 'millrace/zip/wasm';
import assert from 'node:assert/strict';
import zlib from 'node:zlib';
import { parseZip } from '../support/zip-parser.js';
import { completing, contentOf, inputOf, outputOf, writeInPieces } from './ends.js';
import { hasCode, type Job } from './job.js';
import { checkTree, randomTree, readTree, type Tree, writeTree } from './trees.js';
import type { World } from './world.js';

const codecOptions = (job: Job) => ({
  codec: job.choose({ pako: undefined, wasmCodec }),
  level: job.random.pick([0, 1, 1, 6]),
  signal: job.signal,
});

export const zipOptions = (job: Job) => ({
  ...codecOptions(job),
  compress: job.choose({ auto: 'auto', deflated: true, stored: false }),
  password: job.chance(5) ? job.choose({ password: 'mill' }) : undefined,
});

/** Each entry's data is made at its turn, and is the library's to release from then on. */
function* entriesOf(job: Job, tree: Tree) {
  for (const [name, bytes] of tree) {
    yield { name, data: contentOf(job, bytes), size: job.chance(3) ? bytes.length : undefined };
  }
}

async function filesIn(archive: Uint8Array, password?: string): Promise<Tree> {
  if (password) return readTree(await zip.openZip(archive, { password }), '/');
  const files = parseZip(archive).entries.filter(({ name }) => !name.endsWith('/'));
  return new Map(files.map(({ name, data }) => [name, data]));
}

/** Copies a web stream into an output of either kind. */
async function drain(job: Job, stream: ReadableStream, target) {
  const sink = toSink(target, { signal: job.signal });
  await completing(sink, () => sink.writeAll(stream));
}

/** An output may be closed only if it is whole, and must be after a success. */
async function exportTree(job: Job, tree: Tree, write: (target, options) => Promise<unknown>) {
  const options = zipOptions(job);
  const output = outputOf(job);
  const isDone = await job.attempt(() => write(output.target, options));
  await job.finish();
  if (isDone || output.isClosed()) checkTree(job, await filesIn(output.bytes(), options.password), tree);
}

const FORMATS = {
  gzip: ['gzip', 'gunzip', zlib.gzipSync, zlib.gunzipSync],
  zlib: ['zlib', 'unzlib', zlib.deflateSync, zlib.inflateSync],
  deflate: ['deflate', 'inflate', zlib.deflateRawSync, zlib.inflateRawSync],
} as const;

/** Sends `bytes` through the source or the sink called `name`. */
function transform(job: Job, name: string, bytes: Uint8Array, target, options) {
  if (job.choose({ source: true, sink: false })) {
    return drain(job, toReadableStream(zip[`${name}Source`](inputOf(job, bytes), options)), target);
  }
  const sink = zip[`${name}Sink`](target, options);
  return completing(sink, () => (job.chance(2) ? writeInPieces(job, sink, bytes) : sink.writeAll(inputOf(job, bytes))));
}

export const exports = {
  zipStream(job: Job) {
    const tree = randomTree(job);
    const entries = job.choose({ generator: () => entriesOf(job, tree), array: () => [...entriesOf(job, tree)] });
    // Without the signal, a cancel reaches the archive only through its reader.
    const signal = job.choose({ signal: job.signal, 'reader alone': undefined });
    return exportTree(job, tree, (target, options) =>
      drain(job, zip.zipStream(entries(), { ...options, signal }), target),
    );
  },

  ZipWriter(job: Job) {
    const tree = randomTree(job);
    const isAwaited = job.choose({ awaited: true, unawaited: false });
    return exportTree(job, tree, async (target, options) => {
      const signal = job.choose({ signal: job.signal, abort: undefined });
      const writer = new zip.ZipWriter(target, { ...options, signal });
      if (!signal) job.signal.addEventListener('abort', () => writer.abort(job.signal.reason));
      const calls = [];
      for (const { name, data, size } of entriesOf(job, tree)) {
        calls.push(writer.file(name, data, { size }));
        if (isAwaited) await calls.at(-1);
      }
      await writer.close().finally(() => Promise.allSettled(calls));
    });
  },

  treeEntries: (job: Job, world: World) =>
    world.inDirectory(job, async ({ fs, calm, directory }) => {
      const tree = randomTree(job);
      await writeTree(calm, directory, tree);
      await exportTree(job, tree, (target, options) =>
        drain(job, zip.zipStream(zip.treeEntries(fs, directory), options), target),
      );
    }),

  async compress(job: Job) {
    const [name, , , decompress] = job.choose(FORMATS);
    const bytes = job.bytes();
    const output = outputOf(job);
    const isDone = await job.attempt(() => transform(job, name, bytes, output.target, codecOptions(job)));
    if (isDone || output.isClosed()) job.check(decompress(output.bytes()), bytes, 'The compressed stream');
  },

  async decompress(job: Job) {
    const [, name, compress] = job.choose(FORMATS);
    const bytes = job.bytes();
    const whole = new Uint8Array(compress(bytes, { level: 1 }));
    const given = job.meetsDamage ? whole.subarray(0, job.random.between(0, whole.length - 1)) : whole;
    const output = outputOf(job);
    const isDone = await job.attempt(
      () => transform(job, name, given, output.target, { signal: job.signal }),
      (error) => job.meetsDamage && hasCode(error, 'CORRUPT'),
    );
    if (!isDone && !output.isClosed()) return;
    assert(!job.meetsDamage, 'A stream that was cut short passed for whole');
    job.check(output.bytes(), bytes, 'The decompressed stream');
  },
};
