import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test, type Page } from '@playwright/test';
import { build, createServer, preview } from 'vite';
import { readingOf, readWith } from '../test/support/oracles.js';
import { observeWorkers } from './support/web-workers.js';
import { startWorker } from './support/workerd.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const ENTRIES = [
  { name: 'hello.txt', data: 'Hello, wörld' },
  { name: 'folder/rows.csv', data: 'mill,race\n'.repeat(2000) },
  { name: 'squares.txt', data: Array.from({ length: 3000 }, (_, index) => index ** 2).join() },
];
const LOOPBACK = { host: '127.0.0.1', port: 0 };

// `npm test` and git hooks tell their children which project they run in. The children here are in another.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|GIT_(DIR|INDEX_FILE|WORK_TREE))/.test(name),
);
const env = { ...Object.fromEntries(inherited), npm_config_prefer_offline: 'true', npm_config_audit: 'false' };

async function run(cwd: string, command: string, ...parameters: string[]) {
  return (await promisify(execFile)(command, parameters, { cwd, env })).stdout;
}

/** Packs the package as it is built now. Packing runs `prepare`, so it happens in a copy that has no scripts. */
async function tarball(folder: string) {
  const copy = join(folder, 'package');
  for (const name of ['package.json', 'dist']) cpSync(join(root, name), join(copy, name), { recursive: true });
  await run(copy, 'npm', 'pkg', 'delete', 'scripts.prepare');
  const [{ filename }] = JSON.parse(await run(copy, 'npm', 'pack', '--json'));
  return join(copy, filename);
}

/** Commits the working tree, less what git ignores, to a new repository. npm must build the package from that. */
async function gitUrl(folder: string) {
  const repository = join(folder, 'millrace.git');
  await run(folder, 'git', 'init', '--bare', repository);
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false', 'core.hooksPath='];
  const git = [`--git-dir=${repository}`, `--work-tree=${root}`, ...settings.flatMap((setting) => ['-c', setting])];
  await run(root, 'git', ...git, 'add', '--all');
  await run(root, 'git', ...git, 'commit', '--quiet', '--message', 'Snapshot');
  return `git+${pathToFileURL(repository)}`;
}

async function expectArchive({ engine, archives: { pako, wasm, workers } }) {
  expect(engine).toBe('wasm');
  for (const archive of [pako, wasm]) {
    expect(await readWith('unzip', Uint8Array.from(archive))).toEqual(readingOf(ENTRIES));
  }
  expect(wasm, 'pako did not stand in').not.toEqual(pako);
  expect(workers).toEqual(wasm);
}

async function expectArchiveFromApp(page: Page, server) {
  try {
    await page.goto(server.resolvedUrls.local[0]);
    await page.waitForFunction('window.exportZip');
    await page.evaluate(observeWorkers);
    await expectArchive(await page.evaluate((entries) => window.exportZip(entries), ENTRIES));
    expect(await page.evaluate('workers.some((worker) => worker.replyCount > 0)'), 'a worker compressed').toBe(true);
  } finally {
    await server.close();
  }
}

for (const [origin, publish] of Object.entries({ 'npm pack': tarball, 'a git URL': gitUrl })) {
  test.describe(`installed from ${origin}`, () => {
    // One install serves all of these.
    test.describe.configure({ mode: 'serial' });
    let folder: string;
    let app: string;

    test.beforeAll(async () => {
      test.setTimeout(400_000);
      folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-install-')));
      app = join(folder, 'app');
      cpSync(join(root, 'e2e/consumer'), app, { recursive: true });
      writeFileSync(join(app, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
      await run(app, 'npm', 'install', await publish(folder));
    });
    test.afterAll(() => rmSync(folder, { recursive: true, force: true }));

    test('holds the build, and neither sources nor build tools', () => {
      const installed = readdirSync(join(app, 'node_modules/millrace'));
      expect(installed.filter((name) => !['LICENSE', 'README.md'].includes(name))).toEqual(['dist', 'package.json']);
      expect(existsSync(join(app, 'node_modules/assemblyscript'))).toBe(false);
    });

    test('exports a zip in Node', async () => {
      await expectArchive(JSON.parse(await run(app, process.execPath, 'node.js', JSON.stringify(ENTRIES))));
    });

    test("exports a zip under Vite's dev server", async ({ page }) => {
      const server = await createServer({ root: app, logLevel: 'warn', server: LOOPBACK });
      await expectArchiveFromApp(page, await server.listen());
    });

    test('exports a zip in an app that Vite has built', async ({ page }) => {
      await build({ root: app, logLevel: 'warn' });
      await expectArchiveFromApp(page, await preview({ root: app, logLevel: 'warn', preview: LOOPBACK }));
    });

    test('exports a zip in a Worker', async () => {
      const worker = await startWorker(join(app, 'worker.js'));
      try {
        await expectArchive(await (await fetch(worker.url, { method: 'POST', body: JSON.stringify(ENTRIES) })).json());
      } finally {
        await worker.close();
      }
    });

    test('has types that a strict project accepts', async () => {
      const tsc = join(root, 'node_modules/typescript/bin/tsc');
      const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', '--skipDefaultLibCheck'];
      expect(
        await run(app, process.execPath, tsc, ...flags, 'typed.ts').catch((error) => error.stdout || error.message),
      ).toBe('');
    });
  });
}
