// Each runtime calls a suite's `run(context)`, where the context is the command line's settings plus `origin`.
import { chromium } from '@playwright/test';
import { build } from 'esbuild';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { chromiumLaunchOptions } from '../../e2e/support/chromium.js';
import { watchRendererMemory } from './renderer-memory.js';
import { startServer } from './server.js';

/** Bundles a suite into build/, so that it may import the TypeScript in test/support. */
async function bundle(url, platform) {
  const outfile = fileURLToPath(new URL(`../../build/bench/${platform}/${basename(url.pathname)}`, import.meta.url));
  const packages = platform === 'node' ? 'external' : 'bundle';
  // An empty tsconfig keeps esbuild from following the project's `paths` into src/.
  const options = { bundle: true, format: 'esm', platform, packages, tsconfigRaw: {} };
  await build({ ...options, entryPoints: [fileURLToPath(url)], outfile });
  return outfile;
}

/** A suite's exports, in this process. */
export async function importSuite(url) {
  return import(pathToFileURL(await bundle(url, 'node')));
}

async function runInChromium(url, settings) {
  const server = await startServer(readFileSync(await bundle(url, 'browser')));
  let browser;
  try {
    const options = chromiumLaunchOptions();
    browser = await chromium.launch({ ...options, args: [...(options.args ?? []), '--js-flags=--expose-gc'] });
    const page = await browser.newPage();
    page.on('console', (message) => console.error(message.text()));
    let stopWatching;
    await page.exposeFunction('startMemoryWatch', async () => void (stopWatching = await watchRendererMemory(browser)));
    await page.exposeFunction('stopMemoryWatch', () => stopWatching());
    await page.goto(server.origin);
    const context = { ...settings, origin: server.origin };
    const report = await page.evaluate(async (context) => (await import('/suite.js')).run(context), context);
    return { version: `Chromium ${browser.version()}`, report };
  } finally {
    await browser?.close();
    server.close();
  }
}

async function runInNode(url, settings) {
  const server = await startServer();
  try {
    const parameters = [
      pathToFileURL(await bundle(url, 'node')).href,
      JSON.stringify({ ...settings, origin: server.origin }),
    ];
    const child = fork(new URL('node-process.js', import.meta.url), parameters, {
      execArgv: [...process.execArgv, '--expose-gc'],
    });
    let report;
    child.on('message', (message) => (report = message));
    const [exitCode] = await once(child, 'close');
    if (exitCode !== 0) throw new Error(`${basename(url.pathname)} failed in Node`);
    return { version: `Node ${process.versions.node}`, report };
  } finally {
    server.close();
  }
}

/** How to run a suite, by the names that a suite lists in its `runtimes`. */
export const RUNTIMES = { chromium: runInChromium, node: runInNode };
