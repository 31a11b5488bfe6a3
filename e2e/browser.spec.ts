import { readWith } from '../test/support/oracles.js';
import { expect, test } from './support/fixtures.js';
import { IMPORT_MAP_NONCE } from './support/library-site.js';

const EXPORTS = new URL('pages/exports.ts', import.meta.url);
const WORKLOADS = ['bytes in hand', 'a stream', 'a huge string', 'many small entries'];

test('the pool is WASM, or JS under a policy that refuses WASM, with the same archive', async ({ page, site }) => {
  const path = await site.bundle(EXPORTS);
  async function exportUnder(policy?: string) {
    await page.goto(policy ? `${site.url}?${new URLSearchParams({ policy })}` : site.url);
    return page.evaluate(async (path) => (await import(path)).exportMixture(), path);
  }
  const strict = `default-src 'none'; script-src 'self' 'nonce-${IMPORT_MAP_NONCE}'`;

  const { engine, archive } = await exportUnder();
  expect(engine).toBe('wasm');
  expect((await readWith('unzip', Buffer.from(archive, 'base64'))).byteCount).toBe(800_007);
  expect(await exportUnder(strict)).toEqual({ engine: 'js', archive });
  expect(await exportUnder(`${strict} 'wasm-unsafe-eval'`)).toEqual({ engine: 'wasm', archive });
});

for (const workload of WORKLOADS) {
  test(`the page paints during a long export of ${workload}`, async ({ libraryPage, site }) => {
    const share = await libraryPage.evaluate(
      async ([path, workload]) => (await import(path)).largestShareWithoutFrame(workload),
      [await site.bundle(EXPORTS), workload],
    );
    // An export that never yields scores 1.
    expect(share).toBeLessThan(0.5);
  });
}

test('an export uses nothing that a background tab throttles', async ({ libraryPage, site }) => {
  const { calls, byteCounts } = await libraryPage.evaluate(
    async ([path, workloads]) => {
      const calls = [];
      for (const name of ['setTimeout', 'setInterval', 'requestAnimationFrame', 'requestIdleCallback']) {
        const original = window[name];
        window[name] = (...parameters) => (calls.push(name), original(...parameters));
      }
      const { drain, WORKLOADS } = await import(path);
      const byteCounts = [];
      for (const workload of workloads) byteCounts.push(await drain(WORKLOADS[workload](4 * 1024 * 1024)));
      return { calls, byteCounts };
    },
    [await site.bundle(EXPORTS), WORKLOADS],
  );
  expect(Math.min(...byteCounts)).toBeGreaterThan(100_000);
  expect(calls).toEqual([]);
});
