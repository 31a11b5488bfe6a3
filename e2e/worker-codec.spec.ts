import type { Page } from '@playwright/test';
import { expect, test } from './support/fixtures.js';
import { IMPORT_MAP_NONCE } from './support/library-site.js';
import { observeWorkers } from './support/web-workers.js';

const DIGEST = /^[\d,]+$/;
const SCRIPTS = `script-src 'self' 'nonce-${IMPORT_MAP_NONCE}'`;
let pageErrors: Error[];

async function open(page: Page, site, policy?: string) {
  pageErrors = [];
  page.on('pageerror', (error) => pageErrors.push(error));
  await page.goto(policy ? `${site.url}?${new URLSearchParams({ policy })}` : site.url);
  await page.evaluate(observeWorkers);
  const path = await site.bundle(new URL('pages/worker-codec.ts', import.meta.url));
  await page.evaluate(async (path) => void (await import(path)), path);
}

test.afterEach(() => expect(pageErrors).toEqual([]));

test('gives the bytes of wasmCodec with any number of workers', async ({ page, site }) => {
  await open(page, site);
  const rows = await page.evaluate(async () => {
    const codecs = [wasmCodec, ...[1, 2, 3].map((workerCount) => workerCodec({ workerCount }))];
    const rows = [];
    for (const [name, level] of [
      ['big', 6],
      ['small', 6],
      ['edges', 1],
      ['edges', 9],
    ]) {
      rows.push(await Promise.all(codecs.map((codec) => zip(inputs[name], { codec, level }))));
    }
    return rows;
  });
  for (const [expected, ...actual] of rows) {
    expect(expected).toMatch(DIGEST);
    expect(actual).toEqual([expected, expected, expected]);
  }
});

test('works in workers alone, in batches and reused buffers, and ends them when idle', async ({ page, site }) => {
  await page.clock.install();
  await open(page, site);
  const seen = await page.evaluate(async () => {
    const codec = workerCodec({ workerCount: 2 });
    const startedEarly = workers.length;
    let localCount = 0;
    let stretchCount = 0;
    let batchCount = 0;
    wasmCodec.deflate = () => void localCount++;
    window.onBatch = (_, { slots }) => ((stretchCount += slots.length), batchCount++);
    await zip(inputs.small, { codec });
    const batchSize = stretchCount / batchCount;
    // A buffer that has been out before comes back with the mark.
    let freshCount = 0;
    window.onBatch = (_, { buffer }) => {
      const bytes = new Uint8Array(buffer);
      if (bytes.at(-1) === 0) freshCount++;
      bytes[bytes.length - 1] = 1;
    };
    await zip(
      Array.from({ length: 6 }, (_, index) => ({ name: `${index}`, data: big })),
      { codec },
    );
    return {
      startedEarly,
      localCount,
      batchSize,
      freshCount,
      busyCount: workers.filter((one) => one.replyCount).length,
    };
  });
  expect(seen).toMatchObject({ startedEarly: 0, localCount: 0, busyCount: 2 });
  expect(seen.batchSize).toBeGreaterThan(5);
  expect(seen.freshCount).toBeLessThan(25);
  await page.clock.runFor(3000);
  expect(await page.evaluate('liveWorkerCount()')).toBe(0);
  await expect.poll(() => page.workers().length).toBe(0);
});

const DEATHS = {
  'an uncaught error': [
    `addEventListener('message', ({ data }) => { if (data.slots) throw new Error('Boom') })`,
    'Boom',
  ],
  'a trap': [
    `const { Instance } = WebAssembly;
    WebAssembly.Instance = function (...parameters) {
      const { deflate } = new Instance(...parameters).exports;
      return { exports: { deflate: (history, _, level) => deflate(history, 2 ** 30, level, true) } };
    }`,
    'RuntimeError',
  ],
  'an unreadable message': [
    `addEventListener('message', ({ data }) => data.slots && dispatchEvent(new MessageEvent('messageerror')))`,
    'could not be read',
  ],
};

for (const [cause, [prelude, detail]] of Object.entries(DEATHS)) {
  test(`${cause} in a worker fails the export, and the next one works`, async ({ page, site }) => {
    await open(page, site);
    const [failure, next, expected] = await page.evaluate(async (prelude) => {
      const codec = workerCodec({ workerCount: 2 });
      window.workerPrelude = prelude;
      const failure = await zip(inputs.big, { codec });
      window.workerPrelude = undefined;
      return [failure, await zip(inputs.big, { codec }), await zip(inputs.big, { codec: wasmCodec })];
    }, prelude);
    expect(failure).toMatchObject({ isOurs: true, code: 'IO' });
    expect(failure.message).toMatch(new RegExp(`A compression worker died: .*${detail}`));
    expect(next).toBe(expected);
  });
}

test('a worker that vanishes fails the export, but a jump of the clock does not', async ({ page, site }) => {
  await page.clock.install();
  await open(page, site);
  await page.evaluate(async () => {
    window.codec = workerCodec({ workerCount: 1 });
    await new Promise((resolve) => {
      window.onBatch = (worker) => resolve(worker.terminate());
      void zip(inputs.big, { codec }).then((outcome) => (window.outcome = outcome));
    });
    window.onBatch = undefined;
  });
  await page.clock.fastForward('01:00:00');
  expect(await page.evaluate('window.outcome')).toBeUndefined();
  await page.clock.runFor(20_000);
  await expect.poll(() => page.evaluate('window.outcome?.message')).toMatch(/worker died: It stopped answering/);
  expect(await page.evaluate('zip(inputs.big, { codec })')).toMatch(DIGEST);
});

test('cancelling ends the workers at once, unless another export needs them', async ({ page, site }) => {
  await open(page, site);
  const seen = await page.evaluate(async () => {
    const codec = workerCodec({ workerCount: 2 });
    const cancelled = () => {
      const controller = new AbortController();
      window.onBatch = () => queueMicrotask(() => controller.abort());
      return zip(inputs.big, { codec, signal: controller.signal });
    };
    const alone = await cancelled();
    const counts = [workers.length > 0, liveWorkerCount()];
    const [beside, other] = await Promise.all([cancelled(), zip(inputs.edges, { codec })]);
    return { alone, counts, beside, other, expected: await zip(inputs.edges, { codec: wasmCodec }) };
  });
  expect(seen).toMatchObject({ alone: { name: 'AbortError' }, counts: [true, 0], beside: { name: 'AbortError' } });
  expect(seen.other).toMatch(DIGEST);
  expect(seen.other).toBe(seen.expected);
});

const REFUSALS = {
  'a policy refuses workers': { policy: "worker-src 'none'" },
  'a policy requires Trusted Types': { policy: "require-trusted-types-for 'script'" },
  'a worker fails as it loads': { setUp: `window.workerPrelude = 'throw new Error()'` },
  'there is no Worker': { setUp: 'delete window.Worker' },
  'a policy refuses WASM': { policy: SCRIPTS, isPako: true },
};

for (const [cause, { policy, setUp = '0', isPako = false }] of Object.entries(REFUSALS)) {
  test(`the calling thread works where ${cause}`, async ({ page, site }) => {
    await open(page, site, policy);
    await page.evaluate(setUp);
    const [actual, wasm, pako, replyCount] = await page.evaluate(async () => {
      const entries = inputs.edges.slice(0, 7);
      const digests = [workerCodec({ workerCount: 2 }), wasmCodec, undefined].map((codec) => zip(entries, { codec }));
      return [...(await Promise.all(digests)), workers.reduce((sum, worker) => sum + worker.replyCount, 0)];
    });
    expect(actual).toMatch(DIGEST);
    expect([actual, actual === pako, replyCount]).toEqual([wasm, isPako, 0]);
  });
}

test('a slow reader holds the input back, and cancelling then ends the workers', async ({ page, site }) => {
  await open(page, site);
  const { pulledSize, liveCount } = await page.evaluate(async () => {
    let pulledSize = 0;
    async function* endless() {
      for (;;) yield ((pulledSize += 65_536), big.slice(0, 65_536).map((byte) => byte ^ (Math.random() * 16)));
    }
    const codec = workerCodec({ workerCount: 2 });
    const reader = zipStream([{ name: 'endless', data: endless(), compress: true }], { codec }).getReader();
    for (let size = 0; size < 500_000;) size += (await reader.read()).value.length;
    // Waits until the input is left alone, or has plainly run away.
    for (let before; before !== pulledSize && pulledSize < 2 ** 25;) {
      before = pulledSize;
      await new Promise((resolve) => setTimeout(resolve, 200));
    }
    await reader.cancel();
    return { pulledSize, liveCount: liveWorkerCount() };
  });
  expect(pulledSize).toBeLessThan(5 * 2 ** 20);
  expect(liveCount).toBe(0);
});

test('refuses a bad workerCount', async ({ page, site }) => {
  await open(page, site);
  for (const count of ['0', '1.5', '65', 'NaN']) {
    await expect(page.evaluate(`workerCodec({ workerCount: ${count} })`)).rejects.toThrow(/RangeError: workerCount/);
  }
  await expect(page.evaluate('workerCodec(2)')).rejects.toThrow('TypeError: options must be an object, got 2');
});
