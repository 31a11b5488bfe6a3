import { openRemoteFile } from 'millrace/fs';
import { extractZip, openZip, zipStream } from 'millrace/zip';
import assert from 'node:assert/strict';
import { collect } from '../support/data.js';
import { readInPieces } from './ends.js';
import { zipOptions } from './exports.js';
import { hasCode, type Job } from './job.js';
import { checkTree, randomTree, readTree, writeTree } from './trees.js';
import type { World } from './world.js';

const DAMAGE_CODES = ['CORRUPT', 'WRONG_KEY'];
const SERVER_CODES = ['IO', 'HTTP_STATUS', 'SIZE_MISMATCH'];

/** An archive, which `canBeDamaged` by a cut, or by a changed bit before its directory. */
async function randomArchive(job: Job, canBeDamaged: boolean) {
  const tree = randomTree(job);
  const options = { ...zipOptions(job), signal: undefined };
  const entries = [...tree].map(([name, data]) => ({ name, data }));
  let bytes = await collect(zipStream(entries, options));
  const isDamaged = canBeDamaged && job.meetsDamage;
  if (isDamaged && job.choose({ cut: true, flipped: false })) {
    bytes = bytes.slice(0, job.random.between(0, bytes.length - 1));
  } else if (isDamaged) {
    const directoryOffset = new DataView(bytes.buffer).getUint32(bytes.length - 6, true);
    bytes[job.random.between(0, directoryOffset - 1)] ^= 1 << job.random.between(0, 7);
  }
  const isExpected = (error) => isDamaged && hasCode(error, ...DAMAGE_CODES);
  return { tree, bytes, isExpected, options: { password: options.password, signal: job.signal } };
}

/** Reads all the entries at once. Each that is read must be right, even if another fails. */
async function readEntries(job: Job, input, { tree, options }) {
  const archive = await openZip(input, options);
  const results = await Promise.allSettled(
    [...tree].map(async ([name, bytes]) => {
      job.check(await readInPieces(job, await archive.source(name, { signal: job.signal })), bytes, name);
    }),
  );
  await archive.close();
  const errors = results.filter(({ status }) => status === 'rejected').map(({ reason }) => reason);
  if (errors.length > 0) throw errors.find((error) => error instanceof assert.AssertionError) ?? errors[0];
}

async function readFromHandle(job: Job, opening, archive) {
  const handle = await opening;
  await readEntries(job, handle, archive).finally(() => handle.close());
}

const inMemory = (job: Job, bytes: Uint8Array) => job.choose({ bytes, Blob: new Blob([bytes]) });

export const imports = {
  async openZip(job: Job) {
    const archive = await randomArchive(job, true);
    await job.attempt(() => readEntries(job, inMemory(job, archive.bytes), archive), archive.isExpected);
  },

  'openZip, handle': (job: Job, world: World) =>
    world.inDirectory(job, async ({ fs, calm, directory }) => {
      const archive = await randomArchive(job, true);
      await calm.write(`${directory}/zip`, archive.bytes);
      await job.attempt(() => readFromHandle(job, fs.openReadOnly(`${directory}/zip`), archive), archive.isExpected);
    }),

  async 'openZip, remote'(job: Job, { servers }: World) {
    const archive = await randomArchive(job, false);
    const act = job.meetsDamage && job.choose({ reset: 'reset', cut: 'cut', 503: '503', stall: 'stall' });
    const acts = act ? [...Array(job.random.between(0, 2)), act] : [];
    const limits = { signal: job.signal, timeoutMillis: act === 'stall' ? 60 : undefined };
    await servers.following({ body: archive.bytes, headers: { etag: '"1"' }, acts }, (headers) =>
      job.attempt(
        () => readFromHandle(job, openRemoteFile(servers.http1, { headers, ...limits }), archive),
        (error) => act && hasCode(error, ...(act === 'stall' ? ['TIMEOUT'] : SERVER_CODES)),
      ),
    );
  },

  extractZip: (job: Job, world: World) =>
    world.inDirectory(job, async ({ fs, calm, directory }) => {
      const { tree, bytes, options, isExpected } = await randomArchive(job, true);
      const old = new Map([...tree.keys()].filter(() => job.chance(3)).map((name) => [name, job.bytes(2000)]));
      await writeTree(calm, directory, old);
      const extract = () => extractZip(inMemory(job, bytes), fs, directory, { ...options, overwrite: true });
      const isDone = await job.attempt(extract, isExpected);
      const found = await readTree(calm, directory);
      // After a failure, each file is wholly new, or as it was.
      const isNew = ([name, data]) => isDone || (found.has(name) && Buffer.compare(found.get(name), data) === 0);
      checkTree(job, found, new Map([...old, ...[...tree].filter(isNew)]));
    }),
};
