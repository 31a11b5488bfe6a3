// The fake must not be told from the real disk by any sequence of operations.
import fc from 'fast-check';
import { Buffer, MillraceError } from 'millrace';
import { expect, test } from 'vitest';
import { disk, memory } from './backends.js';
import { collect, finish, utf8 } from './contract/support.js';

const PATHS = ['a', 'b', 'c', 'a', 'b', 'c', 'a/a', 'a/b', 'b/a', 'b/c', 'c/a', 'a/b/c', 'a/../b', 'b/../c', 'a/b/..'];
// No link leads above the base, so that the real disk is never touched outside it: each ends in a name, and by
// induction resolves to something under the base, from where one `..` is safe.
const TARGETS = PATHS.filter((path) => !path.endsWith('..'));

const describeMetadata = (found, at) =>
  found && [found.isRegularFile, found.isDirectory, found.size, found.symlinkTarget && at.strip(found.symlinkTarget)];

const OPERATIONS = {
  write: ({ fs, path, text, flag }) => fs.write(path, text, { mustCreate: flag }),
  sink: ({ fs, path, text, flag }) => finish(fs.sink(path, { mustCreate: flag }), text),
  append: ({ fs, path, text, flag }) => finish(fs.appendingSink(path, { mustExist: flag }), text),
  read: ({ fs, path }) => fs.read(path, (source) => source.readUtf8()),
  copy: ({ fs, path, other, flag }) => fs.copy(path, other, { mustCreate: flag }),
  move: ({ fs, path, other }) => fs.atomicMove(path, other),
  createDirectory: ({ fs, path, flag }) => fs.createDirectory(path, { mustCreate: flag }),
  createDirectories: ({ fs, path, flag }) => fs.createDirectories(path, { mustCreate: flag }),
  link: ({ fs, path, at, target, flag }) => fs.createSymlink(path, flag ? at(target) : target),
  delete: ({ fs, path, flag }) => fs.delete(path, { mustExist: flag }),
  deleteRecursively: ({ fs, path, flag }) => fs.deleteRecursively(path, { mustExist: flag }),
  metadata: async ({ fs, path, at }) => describeMetadata(await fs.metadataOrNull(path), at),
  list: async ({ fs, path, at }) => (await fs.list(path)).map(at.strip),
  canonicalize: async ({ fs, path, at }) => at.strip(await fs.canonicalize(path)),
  async handle({ fs, path, text, flag, offset }) {
    const handle = await fs.openReadWrite(path, { mustExist: flag });
    const buffer = new Buffer();
    await handle.write(offset, utf8(text));
    await handle.resize((offset * 7) % 23);
    const results = [await handle.size(), await handle.read(offset % 5, buffer, 9), buffer.readUtf8()];
    await handle.close();
    return results;
  },
};

const step = fc.record({
  operation: fc.constantFrom(...Object.keys(OPERATIONS), 'createDirectories', 'link', 'move'),
  name: fc.constantFrom(...PATHS),
  otherName: fc.constantFrom(...PATHS),
  target: fc.constantFrom(...TARGETS),
  text: fc.constantFrom('', 'x', 'some text'),
  flag: fc.constantFrom(false, false, true),
  offset: fc.nat(20),
});

/** What each step gave, and then all that is left. */
async function outcomesOf({ fileSystem: fs, base }, steps) {
  const at = Object.assign((name) => base.resolve(name), { strip: (path) => String(path).replace(String(base), '') });
  const outcomes = [];
  for (const one of steps) {
    const running = OPERATIONS[one.operation]({ ...one, fs, at, path: at(one.name), other: at(one.otherName) });
    outcomes.push([one.operation, one.name, one.otherName, await running.catch(codeOf)]);
  }
  for (const path of await collect(fs.listRecursively(base))) {
    const found = await fs.metadata(path);
    outcomes.push([at.strip(path), describeMetadata(found, at), found.size && (await OPERATIONS.read({ fs, path }))]);
  }
  return outcomes;
}

function codeOf(error) {
  if (error instanceof MillraceError) return error.code;
  throw error;
}

test('random operations give the same results and errors in memory as on disk', async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 40, size: 'max' }), async (steps) => {
    const [fake, real] = [await memory.open(), await disk.open()];
    try {
      expect(await outcomesOf(fake, steps)).toEqual(await outcomesOf(real, steps));
      fake.cleanUp();
    } finally {
      await real.cleanUp();
    }
  });
  await fc.assert(property, { numRuns: 100, endOnFailure: true });
});
