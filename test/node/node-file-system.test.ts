import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { relative } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { disk } from '../fs/backends.js';
import { equalBytes, fails, finish, pattern } from '../fs/contract/support.js';

let fs, base, cleanUp;
const at = (name) => `${base}/${name}`;
beforeEach(async () => void ({ fileSystem: fs, base, cleanUp } = await disk.open()));
afterEach(() => (vi.restoreAllMocks(), cleanUp()));

/** Puts `replacement(original, ...parameters)` in the place of a method of Node's file handles. */
async function intercept(name, replacement) {
  const handle = await open(String(base));
  const prototype = Object.getPrototypeOf(handle);
  await handle.close();
  const original = prototype[name];
  vi.spyOn(prototype, name).mockImplementation(function (...parameters) {
    return replacement(original.bind(this), ...parameters);
  });
}

test('a replaced file keeps its mode, and a new one gets the usual mode', async () => {
  writeFileSync(at('usual'), '');
  await fs.write(at('file'), 'old');
  expect(statSync(at('file')).mode).toBe(statSync(at('usual')).mode);
  chmodSync(at('file'), 0o761);
  await fs.write(at('file'), 'new');
  expect((await fs.metadata(at('file'))).mode).toBe(0o761);
});

test('short writes are continued', async () => {
  await intercept('write', (write, bytes, offset, length, position) =>
    write(bytes, offset, Math.min(length, 999), position),
  );
  const bytes = pattern(10_000);
  await fs.write(at('file'), bytes.subarray(0, 4000));
  const handle = await fs.openReadWrite(at('file'));
  await handle.write(4000, bytes.subarray(4000));
  await handle.close();
  equalBytes(readFileSync(at('file')), bytes);
});

test.each([
  ['write', 'ENOSPC', 'QUOTA'],
  ['sync', 'EDQUOT', 'QUOTA'],
  ['sync', 'EIO', 'IO'],
  ['write', 'EACCES', 'PERMISSION_DENIED'],
])('a %s that fails with %s is %s, and leaves the old file alone', async (method, errno, code) => {
  writeFileSync(at('file'), 'old');
  await intercept(method, () => Promise.reject(Object.assign(new Error(errno), { code: errno })));
  expect((await fails(fs.write(at('file'), 'new'), code)).cause.code).toBe(errno);
  expect([readdirSync(String(base)), readFileSync(at('file'), 'utf8')]).toEqual([['file'], 'old']);
});

test('an abort during the last sync commits nothing', async () => {
  const sink = await fs.sink(at('file'), { atomic: true });
  await intercept('sync', (sync) => (void sink.abort(), sync()));
  await fails(finish(sink, 'new'), 'CLOSED');
  expect(readdirSync(String(base))).toEqual([]);
});

test('an append lands after what another program added', async () => {
  const sink = await fs.appendingSink(at('file'));
  writeFileSync(at('file'), 'theirs ');
  await finish(sink, 'ours');
  expect(readFileSync(at('file'), 'utf8')).toBe('theirs ours');
});

test('a FIFO is neither file nor directory, streams, and is never replaced', async () => {
  execFileSync('mkfifo', [at('fifo')]);
  expect(await fs.metadata(at('fifo'))).toMatchObject({ isRegularFile: false, isDirectory: false, size: null });
  await fails(fs.write(at('fifo'), 'abc'), 'UNSUPPORTED');
  const reading = fs.read(at('fifo'), (source) => source.skip(1).then(() => source.readUtf8()));
  await finish(fs.sink(at('fifo')), 'abc');
  expect([await reading, statSync(at('fifo')).isFIFO()]).toEqual(['bc', true]);
});

test('bytes in memory that Node shares are written exactly', async () => {
  const [first, second] = [Buffer.from('first'), Buffer.from('second')];
  expect(first.buffer.byteLength).toBeGreaterThan(first.length);
  await fs.write(at('file'), first);
  const handle = await fs.openReadWrite(at('file'));
  await handle.write(5, second, 0, 3);
  await handle.read(0, second, 1, 2);
  await handle.close();
  expect([readFileSync(at('file'), 'utf8'), `${first} ${second}`]).toEqual(['firstsec', 'first sfiond']);
});

test('a relative path starts at the working directory', async () => {
  const directory = relative('.', String(base));
  await fs.write(`${directory}/file`, 'abc');
  expect((await fs.list(directory)).map(String)).toEqual([`${directory}/file`]);
  expect(String(await fs.canonicalize(`${directory}/file`))).toBe(at('file'));
});

test('a name that is too long is INVALID_PATH', async () => {
  expect((await fails(fs.write(at('x'.repeat(256)), ''), 'INVALID_PATH')).message).toContain('too long');
});

test.runIf(process.platform === 'linux')('a name that is not UTF-8 fails the list, and is not lost', async () => {
  writeFileSync(at('\ufffd'), '');
  expect(await fs.list(base)).toHaveLength(1);
  writeFileSync(Buffer.concat([Buffer.from(at('caf')), Buffer.of(0xe9)]), '');
  await fails(fs.list(base), 'UNSUPPORTED');
});

test('a signal that is already aborted does not empty the file', async () => {
  writeFileSync(at('file'), 'old');
  const signal = AbortSignal.abort();
  await fails(fs.sink(at('file'), { signal }), signal.reason);
  expect(readFileSync(at('file'), 'utf8')).toBe('old');
});
