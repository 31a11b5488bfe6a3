// Each runtime calls a suite's `run(context)`, where the context is the command line's settings plus `origin`.
// It gives the suite's Markdown as `report`, and as `results` the figures that `compare` added to the context.
import { chromium } from '@playwright/test';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromiumLaunchOptions } from '../../e2e/support/chromium.js';
import { bundle } from '../../scripts/bundle.js';
import { watchRendererMemory } from './renderer-memory.js';
import { startServer } from './server.js';

async function runInChromium(url, settings, { needsProfile }) {
  const server = await startServer(readFileSync(await bundle(url, 'browser')));
  // Without a profile, Chromium keeps its storage in memory.
  const profile = needsProfile && mkdtempSync(join(tmpdir(), 'millrace-bench-'));
  let browser;
  try {
    const options = chromiumLaunchOptions();
    options.args.push('--js-flags=--expose-gc');
    const persistent = profile && (await chromium.launchPersistentContext(profile, options));
    browser = persistent ? persistent.browser() : await chromium.launch(options);
    const page = await (persistent || browser).newPage();
    page.on('console', (message) => console.error(message.text()));
    let stopWatching;
    await page.exposeFunction('startMemoryWatch', async () => void (stopWatching = await watchRendererMemory(browser)));
    await page.exposeFunction('stopMemoryWatch', () => stopWatching());
    await page.goto(server.origin);
    const context = { ...settings, origin: server.origin, results: [] };
    const outcome = await page.evaluate(async (context) => {
      const suite = await import('/suite.js');
      return { report: await suite.run(context), results: context.results };
    }, context);
    return { version: `Chromium ${browser.version()}`, ...outcome };
  } finally {
    await browser?.close();
    if (profile) rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
    server.close();
  }
}

async function runInNode(url, settings) {
  const server = await startServer();
  try {
    const parameters = [
      pathToFileURL(await bundle(url, 'node')).href,
      JSON.stringify({ ...settings, origin: server.origin, results: [] }),
    ];
    const child = fork(new URL('node-process.js', import.meta.url), parameters, {
      execArgv: [...process.execArgv, '--expose-gc'],
    });
    let outcome;
    child.on('message', (message) => (outcome = message));
    const [exitCode] = await once(child, 'close');
    if (exitCode !== 0) throw new Error(`${basename(url.pathname)} failed in Node`);
    return { version: `Node ${process.versions.node}`, ...outcome };
  } finally {
    server.close();
  }
}

/** How to run a suite, by the names that a suite lists in its `runtimes`. */
export const RUNTIMES = { chromium: runInChromium, node: runInNode };
