// Each runtime calls a suite's `run(context)`, where the context is the command line's settings plus `origin`.
import { chromium } from '@playwright/test';
import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { chromiumLaunchOptions } from '../../e2e/support/chromium.js';
import { watchRendererMemory } from './renderer-memory.js';
import { startServer } from './server.js';

async function bundle(url) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(url)],
    bundle: true,
    format: 'esm',
    write: false,
    // The project's tsconfig.json would send `millrace` to src/ instead of dist/.
    tsconfigRaw: {},
  });
  return outputFiles[0].text;
}

async function runInChromium(url, settings) {
  const server = await startServer(await bundle(url));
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
    const suite = await import(url);
    return {
      version: `Node ${process.versions.node}`,
      report: await suite.run({ ...settings, origin: server.origin }),
    };
  } finally {
    server.close();
  }
}

/** How to run a suite, by the names that a suite lists in its `runtimes`. */
export const RUNTIMES = { chromium: runInChromium, node: runInNode };
