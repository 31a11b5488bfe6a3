import assert from 'node:assert/strict';
import { concat } from '../support/data.js';
import { completing, contentOf, readInPieces, writeInPieces } from './ends.js';
import type { Job } from './job.js';
import { checkTree, readTree } from './trees.js';
import type { World } from './world.js';

/** Gives `action` a file that holds `old`, and a function that reads it back. */
function withFile(action: (job: Job, file) => Promise<unknown>) {
  return (job: Job, world: World) =>
    world.inDirectory(job, async ({ fs, calm, directory }) => {
      const path = `${directory}/file`;
      const old = job.bytes();
      await calm.write(path, old);
      const read = () => calm.read(path, (source) => source.readByteArray());
      await action(job, { fs, calm, directory, path, old, read, options: { signal: job.signal } });
    });
}

function resized(bytes: Uint8Array, size: number) {
  const result = new Uint8Array(size);
  result.set(bytes.subarray(0, size));
  return result;
}

export const files = {
  'atomic write': withFile(async (job, { fs, calm, directory, path, old, options }) => {
    const bytes = job.bytes();
    await calm.write(`${directory}/other`, bytes);
    const isDone = await job.attempt(
      job.choose({
        write: () => fs.write(path, contentOf(job, bytes), options),
        copy: () => fs.copy(`${directory}/other`, path, options),
        async sink() {
          const sink = await fs.sink(path, { ...options, atomic: true });
          await completing(sink, () => writeInPieces(job, sink, bytes));
        },
      }),
    );
    const expected = new Map(Object.entries({ other: bytes, file: isDone ? bytes : old }));
    checkTree(job, await readTree(calm, directory), expected);
  }),

  append: withFile(async (job, { fs, path, old, read, options }) => {
    const bytes = job.bytes();
    const isDone = await job.attempt(async () => {
      const sink = await fs.appendingSink(path, options);
      await completing(sink, () => writeInPieces(job, sink, bytes));
    });
    await job.finish();
    const found = await read();
    const size = isDone ? Infinity : Math.max(old.length, found.length);
    job.check(found, concat([old, bytes]).subarray(0, size), 'The file');
  }),

  read: withFile((job, { fs, path, old, options }) =>
    job.attempt(async () => job.check(await readInPieces(job, await fs.source(path, options)), old, 'The file')),
  ),

  handle: withFile(async (job, { fs, path, old, read }) => {
    const { random } = job;
    let before = old;
    let after = old;
    const changes = {
      async write(handle, offset) {
        const bytes = concat([job.bytes(200_000), Uint8Array.of(1)]);
        after = resized(before, Math.max(before.length, offset + bytes.length));
        after.set(bytes, offset);
        if (job.chance(2)) return handle.write(offset, bytes);
        const sink = handle.sink(offset, { signal: job.signal });
        await completing(sink, () => writeInPieces(job, sink, bytes));
      },
      resize(handle, size) {
        after = resized(before, size);
        return handle.resize(size);
      },
      async read(handle, offset) {
        const found = await readInPieces(job, handle.source(offset, { signal: job.signal }));
        job.check(found, before.subarray(offset), 'A read');
      },
    };
    const isDone = await job.attempt(async () => {
      const handle = await fs.openReadWrite(path);
      try {
        for (let count = random.between(1, 5); count > 0; count--) {
          await job.choose(changes)(handle, random.between(0, before.length + 20_000));
          before = after;
        }
      } finally {
        await handle.close();
      }
    });
    await job.finish();
    const found = await read();
    if (isDone) return job.check(found, after, 'The file');
    // A change in place may be left half done, but harms no byte outside itself.
    assert(found.length >= Math.min(before.length, after.length), 'The file lost its end');
    const isKnown = (byte, index) => byte === before[index] || byte === after[index];
    assert(found.every(isKnown), 'The file has a byte that is neither old nor new');
  }),
};
