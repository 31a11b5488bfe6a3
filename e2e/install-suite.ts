import { existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test, type Page } from '@playwright/test';
import { publint } from 'publint';
import { build, createLogger, createServer, preview } from 'vite';
import webpack from 'webpack';
import { readingOf, readWith } from '../test/support/oracles.js';
import { checkTypes, createProject, exportedNames, manual, type Publish, run } from './install-project.js';
import { removePicker } from './support/saving.js';
import { observeWorkers } from './support/web-workers.js';
import { startWorker } from './support/workerd.js';

const EXAMPLE = readingOf([{ name: 'notes/hello.txt', data: 'Hello' }]);
const ORDER = {
  entries: [
    { name: 'hello.txt', data: 'Hello, wörld' },
    { name: 'folder/rows.csv', data: 'mill,race\n'.repeat(2000) },
    { name: 'squares.txt', data: Array.from({ length: 3000 }, (_, index) => index ** 2).join() },
  ],
  password: 'four long random words',
};
const LOOPBACK = { host: '127.0.0.1', port: 0 };

/** A Vite logger that keeps warnings and errors. */
function recordingLogger() {
  const complaints: string[] = [];
  const record = (message: string) => void complaints.push(message);
  return { complaints, customLogger: { ...createLogger('silent'), warn: record, warnOnce: record, error: record } };
}

/** Defines the tests that every way of installing must pass. Gives a function that gives the project's folder. */
export function testInstallation(publish: Publish) {
  // One install serves all of these.
  test.describe.configure({ mode: 'default' });
  let folder: string;
  let app: string;

  async function expectArchives({ engine, archives: { pako, wasm, workers, encrypted } }) {
    expect(engine).toBe('wasm');
    for (const archive of [pako, wasm]) {
      expect(await readWith('unzip', Uint8Array.from(archive))).toEqual(readingOf(ORDER.entries));
    }
    expect(wasm, 'pako did not stand in').not.toEqual(pako);
    expect(workers).toEqual(wasm);

    // unzip has no AES.
    writeFileSync(join(app, 'encrypted.zip'), Uint8Array.from(encrypted));
    const extract = (password: string) => run(app, '7z', 'x', '-so', `-p${password}`, 'encrypted.zip');
    expect(await extract(ORDER.password)).toBe(ORDER.entries.map(({ data }) => data).join(''));
    await expect(extract('another')).rejects.toThrow(/wrong password/i);
  }

  async function expectDownload(page: Page, url: string) {
    await page.goto(url);
    await removePicker(page);
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('button')]);
    expect(await readWith('unzip', await download.path())).toEqual(EXAMPLE);
  }

  /** For a page that runs main.js. */
  async function expectApp(page: Page, url: string) {
    await expectDownload(page, url);
    await page.evaluate(observeWorkers);
    const fetched: string[] = [];
    page.on('request', (request) => fetched.push(request.url()));
    await expectArchives(await page.evaluate((order) => window.exportZips(order), ORDER));
    expect(await page.evaluate('workers.some((worker) => worker.replyCount > 0)'), 'a worker compressed').toBe(true);
    expect(fetched, 'the password code came late').toContainEqual(expect.stringMatching(/^http.*\.js/));
  }

  /** Serves a folder of the project as it is, with nothing resolved or transformed. */
  async function serving(outDir: string, action: (url: string) => Promise<void>) {
    const server = await preview({
      root: app,
      appType: 'mpa',
      logLevel: 'error',
      build: { outDir },
      preview: LOOPBACK,
    });
    await action(server.resolvedUrls.local[0]).finally(() => server.close());
  }

  test.beforeAll(async () => {
    test.setTimeout(600_000);
    folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-install-')));
    app = await createProject(folder, publish);
  });
  test.afterAll(() => rmSync(folder, { recursive: true, force: true }));

  test('holds the build, and neither sources nor build tools', async () => {
    const pkgDir = join(app, 'node_modules/millrace');
    expect(readdirSync(pkgDir)).toEqual(['LICENSE', 'README.md', 'dist', 'package.json']);
    expect(existsSync(join(app, 'node_modules/assemblyscript'))).toBe(false);
    expect((await publint({ pkgDir, pack: false, strict: true })).messages).toEqual([]);
  });

  test('exports a zip in Node', async () => {
    await run(app, process.execPath, 'script.js');
    expect(await readWith('unzip', join(app, 'export.zip'))).toEqual(EXAMPLE);
    await expectArchives(JSON.parse(await run(app, process.execPath, 'export-script.js', JSON.stringify(ORDER))));
  });

  test("exports a zip under Vite's dev server", async ({ page }) => {
    const { complaints, customLogger } = recordingLogger();
    const server = await (await createServer({ root: app, customLogger, server: LOOPBACK })).listen();
    await expectApp(page, server.resolvedUrls.local[0]).finally(() => server.close());
    expect(complaints).toEqual([]);
  });

  test('exports a zip in an app that Vite has built', async ({ page }) => {
    const { complaints, customLogger } = recordingLogger();
    await build({ root: app, customLogger, logLevel: 'warn' });
    expect(complaints).toEqual([]);
    await serving('dist', (url) => expectApp(page, url));
  });

  test('exports a zip in an app that webpack has built', async ({ page }) => {
    const { default: config } = await import(pathToFileURL(join(app, 'webpack.config.js')).href);
    const stats = await promisify(webpack)({ ...config, context: app, output: { path: join(app, 'dist') } });
    expect([...stats.compilation.errors, ...stats.compilation.warnings]).toEqual([]);
    await serving('.', (url) => expectApp(page, `${url}webpack.html`));
  });

  test('exports a zip in a page with no bundler', async ({ page }) => {
    await run(app, 'sh', '-c', /^cp .*/m.exec(manual)[0]);
    await serving('.', async (url) => {
      await expectDownload(page, `${url}plain.html`);
      await expectApp(page, `${url}mapped.html`);
      for (const [specifier, names] of Object.entries(await exportedNames(app))) {
        if (specifier === 'millrace/node') continue;
        expect(await page.evaluate(`import('${specifier}').then(Object.keys)`), specifier).toEqual(names);
      }
    });
  });

  test('exports a zip in a Worker', async () => {
    const worker = await startWorker(join(app, 'export-worker.js'));
    try {
      expect(await readWith('unzip', new Uint8Array(await (await fetch(worker.url)).arrayBuffer()))).toEqual(EXAMPLE);
      await expectArchives(await (await fetch(worker.url, { method: 'POST', body: JSON.stringify(ORDER) })).json());
    } finally {
      await worker.close();
    }
  });

  test('has types for a browser project with no @types/node, and a Node project with no DOM', async () => {
    expect(await Promise.all([checkTypes(app, 'browser'), checkTypes(app, 'node')])).toEqual(['', '']);
  });

  return () => app;
}
