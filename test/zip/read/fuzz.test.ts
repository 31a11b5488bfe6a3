// MILLRACE_SEED picks other cases, and MILLRACE_FUZZ_CASES says how many for each form of archive.
import { Buffer, MillraceError, pool } from 'millrace';
import { FileHandle, type FileSystem } from 'millrace/fs';
import { openZip } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { firstDifference, randomNumbers } from '../../support/data.js';
import { MIB, watchPool } from '../../support/zip-helpers.js';
import { buildArchive, FILES, FORMS, LINK_TARGET, mutatorOf, PASSWORD } from './fuzz-support.js';

const SEED = Number(process.env.MILLRACE_SEED ?? 1);
const CASE_COUNT = Number(process.env.MILLRACE_FUZZ_CASES ?? 400);
const NOTHING = new Uint8Array(0);
const CONTENTS = [...Object.values(FILES), LINK_TARGET, NOTHING];

watchPool();

/** Counts the work that is asked of it. */
class CountingHandle extends FileHandle {
  readCount = 0;
  constructor(readonly bytes: Uint8Array) {
    super({ readWrite: false });
  }
  protected protectedRead(fileOffset: number, byteCount: number) {
    this.readCount++;
    return this.bytes.slice(fileOffset, fileOffset + byteCount);
  }
  protected protectedSize() {
    return this.bytes.length;
  }
  protected protectedClose() {}
}

/** Lists and reads all that it can. Gives the files' bytes and the errors' codes, and throws any other error. */
async function explore(archive: Uint8Array | FileHandle) {
  const files = new Map<string, Uint8Array>();
  const codes: string[] = [];
  const attempt = <T>(work: Promise<T>) =>
    work.catch((error) => {
      if (!(error instanceof MillraceError)) throw error;
      codes.push(error.code);
    });
  async function visit(fs: FileSystem, directory: string) {
    for (const path of (await fs.list(directory)).map(String)) {
      const metadata = await attempt(fs.metadata(path));
      for (const value of Object.values(metadata ?? {})) {
        if (typeof value === 'number' && !Number.isSafeInteger(Math.floor(value)))
          throw new Error(`${path} has ${value}`);
      }
      if (metadata?.isDirectory) {
        await visit(fs, path);
        continue;
      }
      const bytes = await attempt(fs.read(path, (source) => source.readByteArray()));
      if (bytes) files.set(path, bytes);
      if (bytes && metadata?.isRegularFile && metadata.size !== bytes.length)
        throw new Error(`${path} has another size`);
    }
  }
  const fs = await attempt(openZip(archive, { password: PASSWORD }));
  if (fs) await visit(fs, '/').finally(() => fs.close());
  return { files, codes };
}

/** Names have no checksum, so a damaged name may hold any of the contents. */
function checkBytes(path: string, bytes: Uint8Array) {
  const original = FILES[path.slice(1) as keyof typeof FILES];
  const isRight = (original ? [original] : CONTENTS).some((content) => firstDifference(bytes, content) < 0);
  if (!isRight) throw new Error(`${path} gave ${bytes.length} wrong bytes`);
}

test.each(Object.entries(FORMS))(
  'mutations of %s give the right bytes or a MillraceError',
  async (form, build) => {
    const archive = await build();
    const intact = await explore(archive);
    expect([intact.codes, intact.files.get('/a.txt')]).toEqual([[], FILES['a.txt']]);

    const mutate = mutatorOf(archive, randomNumbers(SEED + archive.length));
    let [refusedCount, readCount] = [0, 0];
    for (let index = 0; index < CASE_COUNT; index++) {
      const bytes = mutate();
      const handle = new CountingHandle(bytes);
      const { used } = pool.stats();
      try {
        const { files, codes } = await explore(index % 2 ? bytes : handle);
        for (const [path, content] of files) checkBytes(path, content);
        if (handle.readCount > 50) throw new Error(`It took ${handle.readCount} reads`);
        if (pool.stats().used > used) throw new Error('It left segments in use');
        if (codes.length > 0) refusedCount++;
        if (files.size > 0) readCount++;
      } catch (cause) {
        throw new Error(`Case ${index} of ${form}: ${globalThis.Buffer.from(bytes).toString('base64')}`, { cause });
      }
    }
    // Mutations that all did nothing, or all broke the end record, would prove little.
    expect(Math.min(refusedCount, readCount)).toBeGreaterThan(CASE_COUNT / 5);
  },
  30_000 + 20 * CASE_COUNT,
);

describe('bombs', () => {
  const zeros = new Uint8Array(4 * MIB);
  const small = { name: 'a.txt', data: FILES['a.txt'] };

  test('many entries that share one body', async () => {
    const data = zeros.subarray(0, 50_000);
    const entries = Array.from({ length: 50 }, (_, index) => ({
      name: `${index}`,
      data,
      deflate: true,
      offset: index ? 0 : undefined,
    }));
    expect(await explore(buildArchive(entries))).toEqual({ files: new Map(), codes: ['CORRUPT'] });
  });

  test('an entry inside another’s data', async () => {
    const outer = { name: 'outer', data: buildArchive([small]) };
    const { files, codes } = await explore(buildArchive([outer, { ...small, offset: 30 + 5 + 9 }]));
    expect(files.size).toBeLessThan(2);
    expect(codes).toContain('CORRUPT');
  });

  test.each([0, 10, 100_000])('inflating stops at a declared size of %i', async (size) => {
    const fs = await openZip(buildArchive([{ name: 'a', data: zeros, deflate: true, size }]));
    const sink = new Buffer();
    const reading = fs.read('/a', async (source) => {
      while ((await source.read(sink, MIB)) >= 0);
    });
    await expect(reading).rejects.toMatchObject({ code: 'CORRUPT' });
    expect(sink.size).toBeLessThanOrEqual(size);
    sink.clear();
  });

  test.each([2 ** 31, 2 ** 40, 2 ** 53 - 1, 2 ** 63])('a declared size of %d allocates nothing', async (size) => {
    for (const mode of [0o100644, 0o120777]) {
      for (const deflate of [false, true]) {
        const before = process.memoryUsage().arrayBuffers;
        const { files, codes } = await explore(buildArchive([{ ...small, size, mode, deflate }], { zip64: true }));
        expect([files.size, codes.length > 0]).toEqual([0, true]);
        expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(64 * MIB);
      }
    }
  });

  test.each([2 ** 31, 2 ** 40, 2 ** 63])('a count of %d entries', async (count) => {
    const { codes } = await explore(buildArchive([small], { zip64: true, count }));
    expect(codes).toEqual([expect.stringMatching(/CORRUPT|LIMIT/)]);
  });

  test('a name that is 32,000 directories deep', async () => {
    expect((await explore(buildArchive([{ ...small, name: `${'a/'.repeat(32_000)}b` }]))).codes).toEqual(['LIMIT']);
  });

  test('a link whose target is megabytes long is never read as one', async () => {
    const fs = await openZip(buildArchive([{ name: 'a', data: zeros, deflate: true, mode: 0o120777 }]));
    expect((await fs.metadata('/a')).symlinkTarget).toBeNull();
  });

  test('a link that is shorter than declared leaves no segment in use', async () => {
    const link = { name: 'a', data: LINK_TARGET, deflate: true, mode: 0o120777, size: 99 };
    expect((await explore(buildArchive([link]))).codes).toEqual(['CORRUPT', 'CORRUPT']);
  });

  test('links that form a loop, or that each double a path', async () => {
    const link = (name: string, target: string) => ({ name, data: new TextEncoder().encode(target), mode: 0o120777 });
    const doubling = Array.from({ length: 60 }, (_, index) =>
      link(`${index}`, index ? `${index - 1}/${index - 1}` : '.'),
    );
    const fs = await openZip(buildArchive([link('x', 'y'), link('y', 'x'), ...doubling]));
    for (const path of ['/x', '/59']) await expect(fs.source(path)).rejects.toMatchObject({ code: 'LINK_LOOP' });
  });
});
