import { serveWebSockets } from '../test/support/web-socket-server.js';
import { expect, test } from './support/fixtures.js';
import { startWorker } from './support/workerd.js';

let server: Awaited<ReturnType<typeof serveWebSockets>>;
test.beforeAll(async () => void (server = await serveWebSockets()));
test.afterAll(() => server.close());

function expectAllPassed(outcomes) {
  expect(Object.entries(outcomes).filter(([, outcome]) => outcome !== 'passed')).toEqual([]);
  expect(Object.keys(outcomes).length).toBeGreaterThan(12);
}

test('every WebSocket case passes in Chromium', async ({ page, site }) => {
  const path = await site.bundle(new URL('pages/web-socket-cases.ts', import.meta.url));
  await page.goto(site.url);
  expectAllPassed(await page.evaluate(async ([path, url]) => (await import(path)).run(url), [path, server.url]));
});

test('every WebSocket case passes in workerd', async () => {
  const worker = await startWorker(new URL('pages/web-socket-worker.ts', import.meta.url));
  try {
    const response = await fetch(worker.url, { method: 'POST', body: server.url });
    if (!response.ok) throw new Error(`${await response.text()}\n${worker.log()}`);
    expectAllPassed(await response.json());
  } finally {
    await worker.close();
  }
});
