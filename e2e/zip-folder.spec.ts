import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { test as base, expect } from '@playwright/test';
import { readingOf, readWith } from '../test/support/oracles.js';

const SCRIPT = fileURLToPath(new URL('../examples/zip-folder/zip-folder.js', import.meta.url));
const run = (cwd, ...operands) => spawnSync(process.execPath, [SCRIPT, ...operands], { cwd, encoding: 'utf8' });

const test = base.extend<{ folder: string }>({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's dependencies from this pattern.
  folder: async ({}, use, info) => {
    const folder = info.outputPath('top');
    mkdirSync(`${folder}/empty`, { recursive: true });
    writeFileSync(`${folder}/a.txt`, 'text');
    writeFileSync(`${folder}/out.zip`, 'old');
    await use(folder);
  },
});

function expectUntouched(folder, ...others) {
  expect(readdirSync(folder).sort()).toEqual(['a.txt', 'empty', 'out.zip', ...others].sort());
  expect(readFileSync(`${folder}/out.zip`, 'utf8')).toBe('old');
}

test('zips a folder into itself, even through a link, and names what it skips', async ({ folder }) => {
  symlinkSync(folder, `${folder}-link`);
  spawnSync('mkfifo', [`${folder}/pipe`]);
  const result = run(folder, '.', '../top-link/out.zip');
  expect(result).toMatchObject({ status: 0, stderr: expect.stringMatching(/^Skipped .*pipe/) });
  const entries = [{ name: 'top/' }, { name: 'top/a.txt', data: 'text' }, { name: 'top/empty/' }];
  expect(await readWith('unzip', `${folder}/out.zip`)).toEqual(readingOf(entries));
});

test('a failure gives its cause and an exit code, and keeps the old archive', ({ folder }) => {
  writeFileSync(`${folder}/z\\..`, 'A zip cannot hold this name.');
  expect(run(folder, '.', 'out.zip')).toMatchObject({ status: 1, stderr: expect.stringContaining('contains ".."') });
  expect(run(folder, 'missing', 'out.zip')).toMatchObject({ status: 1, stderr: expect.stringContaining('missing') });
  expect(run(folder)).toMatchObject({ status: 2, stderr: expect.stringContaining('Usage') });
  expectUntouched(folder, 'z\\..');
});

test('an interrupt leaves nothing behind', async ({ folder }) => {
  writeFileSync(`${folder}/sparse`, '');
  truncateSync(`${folder}/sparse`, 2 ** 36);
  const child = spawn(process.execPath, [SCRIPT, '.', 'out.zip'], { cwd: folder });
  const closed = once(child, 'close');
  try {
    await expect.poll(() => readdirSync(folder).join()).toContain('.part');
  } finally {
    child.kill('SIGINT');
  }
  expect(await closed).toEqual([1, null]);
  expectUntouched(folder, 'sparse');
  truncateSync(`${folder}/sparse`);
});
