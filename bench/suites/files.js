// FakeFileSystem over IndexedDB, beside lightning-fs. The peer is flushed, or its names would not yet be stored.
import { FakeFileSystem } from 'millrace/fs';
import { concat, noise } from '../../test/support/data.js';
import { compare } from '../harness/compare.js';
import { assertSameBytes } from '../harness/data.js';

export const runtimes = ['chromium'];
export const needsProfile = true;

const SMALL_FILE_COUNT = 1000;
const SMALL_SIZE = 2000;
const LARGE_SIZE = 32 * 2 ** 20;
const APPEND_COUNT = 5;

async function openMillrace(name) {
  const fs = await FakeFileSystem.open(name);
  return {
    write: (path, bytes) => fs.write(path, bytes),
    read: (path) => fs.read(path, (source) => source.readByteArray()),
    async append(path, bytes) {
      const sink = await fs.appendingSink(path);
      await sink.write(bytes);
      await sink.close();
    },
    delete: (path) => fs.delete(path),
    flush() {},
  };
}

async function openLightning(name) {
  const { default: LightningFs } = await import('@isomorphic-git/lightning-fs');
  const fs = new LightningFs(name).promises;
  return {
    write: (path, bytes) => fs.writeFile(path, bytes),
    read: (path) => fs.readFile(path),
    // It has no append.
    async append(path, bytes) {
      await fs.writeFile(path, concat([await fs.readFile(path), bytes]));
      await fs.flush();
    },
    delete: (path) => fs.unlink(path),
    flush: () => fs.flush(),
  };
}

const OPENERS = { millrace: openMillrace, 'lightning-fs': openLightning };

/** `reset` puts a file system in the state in which every run starts, untimed. */
function workload({ name, makeData, reset, work, verify, ...rest }) {
  const contenders = Object.keys(OPENERS);
  return {
    name,
    async prepare() {
      const input = { data: makeData() };
      for (const contender of contenders) {
        input[contender] = await OPENERS[contender](`${contender}-${name}`);
        await reset?.(input[contender], input.data);
      }
      return input;
    },
    contenders: Object.fromEntries(contenders.map((one) => [one, (input) => work(input[one], input.data)])),
    async check(output, input, contender) {
      await verify(input[contender], input.data, output);
      await reset?.(input[contender], input.data);
      await input[contender].flush();
    },
    ...rest,
  };
}

const smallFiles = workload({
  name: 'small-files',
  makeData: () => Array.from({ length: SMALL_FILE_COUNT }, (_, index) => noise(SMALL_SIZE, index + 1)),
  async work(fs, files) {
    await Promise.all(files.map((bytes, index) => fs.write(`/${index}`, bytes)));
    await fs.flush();
  },
  verify: (fs, files) =>
    Promise.all(
      files.map(async (bytes, index) => {
        assertSameBytes(await fs.read(`/${index}`), bytes, `File ${index}`);
        await fs.delete(`/${index}`);
      }),
    ),
  amount: () => SMALL_FILE_COUNT,
  unit: 'files/s',
  target: 1,
});

const largeFile = workload({
  name: 'large-file',
  makeData: () => noise(LARGE_SIZE),
  async work(fs, bytes) {
    await fs.write('/large', bytes);
    await fs.flush();
    return fs.read('/large');
  },
  async verify(fs, bytes, output) {
    assertSameBytes(output, bytes, 'The file');
    await fs.delete('/large');
  },
  amount: () => LARGE_SIZE / 1e6,
  target: 1,
});

const appends = workload({
  name: 'appends',
  makeData: () => [LARGE_SIZE, ...Array(APPEND_COUNT).fill(SMALL_SIZE)].map((size, index) => noise(size, index + 1)),
  reset: (fs, [start]) => fs.write('/large', start),
  async work(fs, [, ...additions]) {
    for (const bytes of additions) await fs.append('/large', bytes);
  },
  verify: async (fs, parts) => assertSameBytes(await fs.read('/large'), concat(parts), 'The file'),
  amount: () => APPEND_COUNT,
  unit: 'appends/s',
  target: 20,
});

export const run = (context) => compare([smallFiles, largeFile, appends], context);
