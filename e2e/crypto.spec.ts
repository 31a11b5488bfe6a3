import { createCipheriv, createHash } from 'node:crypto';
// By path, since Playwright would follow the project's `paths` into src/, which needs a build.
import { decryptSource, encryptSource } from '../dist/default/crypto/index.js';
import { concat, noise } from '../test/support/data.js';
import { expect, test } from './support/fixtures.js';
import { startWorker } from './support/workerd.js';

const ENTRY = new URL('pages/crypto.ts', import.meta.url);
const key = noise(32, 1);
// As a counter, it wraps past 2^128 in the middle of a WebCrypto call.
const iv = new Uint8Array(16).fill(0xff, 0, 15);
const plain = noise(200_003, 2);
const base64 = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64');

function encrypted(mode: string) {
  const cipher = createCipheriv(`aes-256-${mode}`, key, iv);
  return base64(concat([cipher.update(plain), cipher.final()]));
}

async function expectAgreement(run, key192: string) {
  const job = {
    key: base64(key),
    iv: base64(iv),
    plain: base64(plain),
    cbc: encrypted('cbc'),
    ctr: encrypted('ctr'),
    gcm: base64(await encryptSource(plain, { key }).readByteArray()),
  };
  const result = await run(job);
  const gcm = base64(await decryptSource(Buffer.from(result.gcm, 'base64'), { key }).readByteArray());
  // Booleans, so that a failure does not print all the bytes.
  const matches = (name: string) => result[name].map((text: string) => text === job[name]);
  expect({
    ...result,
    cbc: matches('cbc'),
    ctr: matches('ctr'),
    plain: matches('plain'),
    gcm: gcm === job.plain,
  }).toEqual({
    sha256: createHash('sha256').update(plain).digest('hex'),
    cbc: [true, true],
    ctr: [true, true],
    gcm: true,
    plain: [true, true, true, true],
    badPadding: 'CORRUPT',
    changedGcm: 'CORRUPT',
    key192,
  });
}

test('digests and ciphers in Chromium agree with Node', async ({ libraryPage, site }) => {
  const path = await site.bundle(ENTRY);
  const run = (job) => libraryPage.evaluate(async ({ path, job }) => (await import(path)).run(job), { path, job });
  await expectAgreement(run, 'UNSUPPORTED');
});

test('digests and ciphers in workerd agree with Node', async () => {
  const worker = await startWorker(ENTRY);
  try {
    await expectAgreement(async (job) => {
      const response = await fetch(worker.url, { method: 'POST', body: JSON.stringify(job) });
      expect(response.status, worker.log()).toBe(200);
      return response.json();
    }, 'none');
  } finally {
    await worker.close();
  }
});
