import { FakeFileSystem } from 'millrace/fs';
import { describe, expect, test } from 'vitest';

const textOf = (fs, path) => fs.read(path, (source) => source.readUtf8());
const codeOf = (promise) =>
  promise.then(
    () => 'resolved',
    (error) => error.code,
  );

const OPENINGS = ['source', 'sink', 'appendingSink', 'openReadOnly', 'openReadWrite'];
const REMOVALS = {
  delete: (fs) => fs.delete('/d/a'),
  move: (fs) => fs.atomicMove('/d/a', '/c'),
  'move onto it': (fs) => fs.atomicMove('/b', '/d/a'),
  'move of its directory': (fs) => fs.atomicMove('/d', '/e'),
  write: (fs) => fs.write('/d/a', 'new'),
  'streamed write': (fs) => fs.write('/d/a', new Blob(['new'])),
  sink: async (fs) => (await fs.sink('/d/a')).close(),
};

async function withFiles(behavior) {
  const fs = new FakeFileSystem({ behavior });
  await Promise.all([fs.createDirectory('/d'), fs.write('/d/a', 'a'), fs.write('/b', 'b')]);
  return fs;
}

describe.each(['unix', 'windows', 'strict'])('the behavior %s', (behavior) => {
  test.each(Object.keys(REMOVALS))('rules on a %s while a file is open', async (name) => {
    for (const opening of OPENINGS) {
      const fs = await withFiles(behavior);
      const file = await fs[opening]('/d/a');
      expect(await codeOf(REMOVALS[name](fs))).toBe(behavior === 'unix' ? 'resolved' : 'BUSY');
      await file.close();
      if (behavior !== 'unix') await REMOVALS[name](fs);
      fs.checkNoOpenFiles();
    }
  });

  test('rules on a second opening, even in the same transaction', async () => {
    for (const opening of OPENINGS.filter((name) => name !== 'sink')) {
      const fs = await withFiles(behavior);
      const codes = await Promise.all([fs.source('/d/a'), fs[opening]('/d/a'), fs.metadata('/d/a')].map(codeOf));
      expect(codes).toEqual(['resolved', behavior === 'strict' ? 'BUSY' : 'resolved', 'resolved']);
    }
  });

  test('copies a file onto itself, and rules on links', async () => {
    const fs = await withFiles(behavior);
    await fs.copy('/b', '/b');
    expect(await textOf(fs, '/b')).toBe('b');
    expect(await codeOf(fs.createSymlink('/link', '/b'))).toBe(behavior === 'windows' ? 'UNSUPPORTED' : 'resolved');
  });
});

test('times come from the clock, and the time of creation outlives a replacement and a move', async () => {
  let now = 1;
  const fs = new FakeFileSystem({ clock: () => now });
  await fs.write('/a', 'one');
  now = 2;
  await fs.write('/a', 'two');
  expect(await fs.metadata('/a')).toMatchObject({ createdAtMillis: 1, lastModifiedAtMillis: 2 });
  const sink = await fs.appendingSink('/a');
  now = 3;
  await sink.writeUtf8('!');
  await sink.close();
  now = 4;
  await fs.atomicMove('/a', '/b');
  expect(await fs.metadata('/b')).toMatchObject({ createdAtMillis: 1, lastModifiedAtMillis: 3 });
  now = NaN;
  await expect(fs.write('/b', 'lost')).rejects.toThrow(TypeError);
  expect(await textOf(fs, '/b')).toBe('two!');
});

test('relative paths start at the working directory, which is created', async () => {
  const fs = new FakeFileSystem({ workingDirectory: '/home/me' });
  await fs.write('a', '');
  await fs.write('../me.txt', '');
  await fs.createSymlink('/link', 'home');
  expect(String(await fs.list('.'))).toBe('a');
  expect(String(await fs.allPaths())).toBe('/home,/home/me,/home/me.txt,/home/me/a,/link');
});

test('a leak is reported with its path and the place that opened it', async () => {
  const fs = new FakeFileSystem({ workingDirectory: '/d' });
  const forgetful = () => fs.openReadWrite('a');
  const handle = await forgetful();
  const source = handle.source();
  const sink = await fs.sink('b', { atomic: true });
  await handle.close();
  expect(String(fs.openPaths)).toBe('/d/a,/d/b');
  expect(() => fs.checkNoOpenFiles()).toThrow(/"\/d\/a"[^]*forgetful[^]*"\/d\/b"/);
  await Promise.all([source.close(), sink.abort()]);
  await expect(fs.source('missing')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  expect(fs.openPaths).toEqual([]);
  fs.checkNoOpenFiles();
});

test('close finishes what was started, and refuses the rest', async () => {
  const fs = new FakeFileSystem();
  const handle = await fs.openReadWrite('/a');
  const calls = [fs.write('/b', ''), fs.close(), fs.exists('/b'), handle.size(), fs.close(), handle.close()];
  expect(String(await Promise.all(calls.map(codeOf)))).toBe('resolved,resolved,CLOSED,CLOSED,resolved,resolved');
});

test('a bad option is refused, before a sink empties its file', async () => {
  expect(() => new FakeFileSystem({ behavior: 'dos' })).toThrow(/behavior must be one of/);
  expect(() => new FakeFileSystem({ durability: 'high' })).toThrow(RangeError);
  expect(() => new FakeFileSystem({ workingDirectory: 'home' })).toThrow(/absolute/);
  expect(() => new FakeFileSystem({ clock: 5 })).toThrow(TypeError);
  const fs = await withFiles('unix');
  await expect(fs.sink('/b', { timeoutMillis: -1 })).rejects.toThrow(RangeError);
  await expect(fs.sink('/b', { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
  expect(await codeOf(fs.sink('/b', { deadlineAtMillis: 1 }))).toBe('TIMEOUT');
  expect(await textOf(fs, '/b')).toBe('b');
});

test('a runtime without IndexedDB gives UNSUPPORTED', async () => {
  expect(await codeOf(FakeFileSystem.open('a'))).toBe('UNSUPPORTED');
  expect(await codeOf(FakeFileSystem.deleteDatabase('a'))).toBe('UNSUPPORTED');
  await expect(FakeFileSystem.open(5)).rejects.toThrow(TypeError);
});
