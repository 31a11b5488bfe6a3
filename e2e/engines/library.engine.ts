import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inTemporaryDirectory, readingOf, readWith } from '../../test/support/oracles.js';
import { serveWebSockets } from '../../test/support/web-socket-server.js';
import { mixedEntries } from '../pages/round-trip-entries.js';
import { IMPORT_MAP_NONCE } from '../support/library-site.js';
import { serveScripts } from '../support/scripted-server.js';
import { expect, test } from './fixtures.js';

const ENTRIES = mixedEntries();
const PASSWORD = 'correct horse';
const NO_WASM = new URLSearchParams({ policy: `default-src 'none'; script-src 'self' 'nonce-${IMPORT_MAP_NONCE}'` });

const TREE = Object.fromEntries(
  ENTRIES.map(({ name, data }) =>
    name.endsWith('/')
      ? [`/${name.slice(0, -1)}`, 'directory']
      : [`/${name}`, createHash('sha256').update(data).digest('hex')],
  ),
);

/** An archive of `ENTRIES` in base 64, which `command` writes to ../a.zip. */
const zipWith = (command: string, ...parameters: string[]) =>
  inTemporaryDirectory(async (directory) => {
    const cwd = join(directory, 'files');
    mkdirSync(cwd);
    for (const { name, data } of ENTRIES) {
      if (name.endsWith('/')) mkdirSync(join(cwd, name));
      else writeFileSync(join(cwd, name), data);
    }
    execFileSync(command, [...parameters, '../a.zip', '.'], { cwd, env: { ...process.env, LC_ALL: 'C.UTF-8' } });
    return readFileSync(join(directory, 'a.zip'), 'base64');
  });

test.beforeEach(({ engine, site }) => engine.open(site.url));

for (const codec of ['pako', 'wasmCodec', 'workerCodec']) {
  test(`unzip reads an export with ${codec}`, async ({ call }) => {
    const { archive, poolEngine, batchCount } = await call('round-trip', 'exportWith', codec);
    expect([poolEngine, batchCount > 0]).toEqual(['wasm', codec === 'workerCodec']);
    expect(await readWith('unzip', Buffer.from(archive, 'base64'))).toEqual(readingOf(ENTRIES));
  });
}

test('7-Zip reads an export with a password', async ({ call }) => {
  const { archive } = await call('round-trip', 'exportWith', 'wasmCodec', PASSWORD);
  await inTemporaryDirectory(async (cwd) => {
    writeFileSync(join(cwd, 'a.zip'), archive, 'base64');
    const run = (...parameters) =>
      execFileSync('7z', [...parameters, `-p${PASSWORD}`, 'a.zip'], { cwd, maxBuffer: 2 ** 24 });
    expect(String(run('l', '-slt')).match(/^Method = AES-256 /gm)).toHaveLength(ENTRIES.length - 1);
    expect(createHash('sha256').update(run('x', '-so')).digest('hex')).toBe(readingOf(ENTRIES).sha256);
  });
});

test('under a policy that refuses WASM, the JS pool writes the same archive, and reads it', async ({
  call,
  engine,
  site,
}) => {
  const { archive } = await call('round-trip', 'exportWith', 'pako');
  await engine.open(`${site.url}?${NO_WASM}`);
  const strict = await call('round-trip', 'exportWith', 'pako');
  expect([strict.poolEngine, strict.archive === archive]).toEqual(['js', true]);
  expect(await call('round-trip', 'treeOfZip', archive)).toEqual(TREE);
});

test('a Blob from Info-ZIP opens, and is extracted into IndexedDB for good', async ({ call, engine, site }) => {
  const archive = await zipWith('zip', '-qr');
  expect(await call('round-trip', 'treeOfZip', archive)).toEqual(TREE);
  expect(await call('round-trip', 'extract', archive, 'plain')).toBe(null);
  await engine.open(site.url);
  expect(await call('round-trip', 'treeOfDatabase', 'plain')).toEqual(TREE);
});

test('a Blob from 7-Zip is extracted with its password, and with no other', async ({ call }) => {
  const archive = await zipWith('7z', 'a', '-mx=1', '-mem=AES256', `-p${PASSWORD}`);
  expect(await call('round-trip', 'extract', archive, 'refused', { password: 'another' })).toBe('WRONG_KEY');
  expect(await call('round-trip', 'extract', archive, 'locked', { password: PASSWORD })).toBe(null);
  expect(await call('round-trip', 'treeOfDatabase', 'locked')).toEqual(TREE);
});

for (const backend of ['indexedDb', 'encryptedIndexedDb', 'opfs']) {
  test(`the contract holds on ${backend}, where the engine has it`, async ({ call, engine }) => {
    if (backend === 'opfs' && engine.name === 'webkit') {
      const open = async () => (await import('millrace/fs')).OpfsFileSystem.open().catch((error) => error.code);
      return expect(await engine.evaluate(open)).toBe('UNSUPPORTED');
    }
    const { passed, failures } = await call('file-systems', 'run', backend);
    expect(failures).toEqual([]);
    expect(passed.length).toBeGreaterThan(50);
  });
}

for (const side of ['home', 'away']) {
  test(`every HTTP case passes on ${side === 'home' ? 'the page’s' : 'another'} origin`, async ({
    call,
    engine,
    site,
  }) => {
    const server = await serveScripts(site.url);
    try {
      await engine.open(server.origins.home);
      const { passed, failures } = await call('http-cases', 'run', server.origins, side);
      expect(failures).toEqual([]);
      expect(passed.length).toBeGreaterThan(35);
    } finally {
      server.close();
    }
  });
}

test('every WebSocket case passes', async ({ call }) => {
  const server = await serveWebSockets();
  try {
    const outcomes = await call('web-socket-cases', 'run', server.url);
    expect(Object.entries(outcomes).filter(([, outcome]) => outcome !== 'passed')).toEqual([]);
    expect(Object.keys(outcomes).length).toBeGreaterThan(12);
  } finally {
    await server.close();
  }
});
