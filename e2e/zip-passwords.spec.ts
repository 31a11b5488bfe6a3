import { execFileSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { text } from '../test/support/data.js';
import { inTemporaryDirectory } from '../test/support/oracles.js';
import { expect, test } from './support/fixtures.js';
import { startWorker } from './support/workerd.js';

const ENTRY = new URL('pages/zip-passwords.ts', import.meta.url);
const job = { content: new TextDecoder().decode(text(900_000)), password: 'correct horse' };

async function expectSevenZipOpens(archive: Uint8Array) {
  await inTemporaryDirectory(async (cwd) => {
    await writeFile(`${cwd}/a.zip`, archive);
    const run = (...parameters) => String(execFileSync('7z', [...parameters, `-p${job.password}`, 'a.zip'], { cwd }));
    expect(run('l', '-slt').match(/^Method = AES-256 /gm)).toHaveLength(2);
    expect(run('x', '-so') === `short${job.content}`).toBe(true);
  });
}

test('7-Zip opens what Chromium encrypts, with the codec in workers', async ({ libraryPage, site }) => {
  const archive = await libraryPage.evaluate(
    async ({ path, content, password }) => {
      const { workerCodec } = await import('millrace/zip/wasm');
      const response = (await import(path)).encrypt(content, password, workerCodec());
      return [...new Uint8Array(await response.arrayBuffer())].join();
    },
    { path: await site.bundle(ENTRY), ...job },
  );
  await expectSevenZipOpens(Uint8Array.from(archive.split(','), Number));
});

test('7-Zip opens what workerd encrypts', async () => {
  const worker = await startWorker(ENTRY);
  try {
    const response = await fetch(worker.url, { method: 'POST', body: JSON.stringify(job) });
    expect(response.status, worker.log()).toBe(200);
    await expectSevenZipOpens(new Uint8Array(await response.arrayBuffer()));
  } finally {
    await worker.close();
  }
});
