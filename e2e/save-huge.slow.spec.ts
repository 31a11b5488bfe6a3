import { execFile } from 'node:child_process';
import { mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { launchFirefox } from './engines/firefox.js';
import { expect, test } from './support/fixtures.js';
import { MEBIBYTE, storedNames } from './support/saving.js';

const run = promisify(execFile);
const HUGE_MEBIBYTES = 2048;

/** Runs in the page. Saves a zip of stored entries of 64 MiB, in which each MiB differs from every other. */
async function saveZip(mebibytes: number, failsAt = -1) {
  const { saveFile } = await import('millrace');
  const { zipStream } = await import('millrace/zip');
  const noise = new Uint8Array(2 ** 20 + mebibytes).map(() => Math.random() * 256);
  async function* chunks(first: number) {
    for (let index = first; index < first + 64; index++) {
      if (index === failsAt) throw new Error('The input broke');
      yield noise.subarray(index, index + 2 ** 20);
    }
  }
  const entries = Array.from({ length: mebibytes / 64 }, (_, index) => ({
    name: `${index}.bin`,
    data: chunks(index * 64),
    level: 0,
  }));
  return saveFile('huge.zip', () => zipStream(entries)).catch(({ name, message }) => ({ name, message }));
}

/** The resident memory of a process and all its descendants, in MiB. */
async function residentMebibytes(processId: number) {
  const { stdout } = await run('ps', ['-A', '-o', 'pid=,ppid=,rss=']);
  const rows = stdout.match(/.+/g).map((line) => line.trim().split(/\s+/).map(Number));
  const family = new Set([processId]);
  for (const member of family) for (const [id, parentId] of rows) if (parentId === member) family.add(id);
  return rows.reduce((sum, [id, , kibibytes]) => sum + (family.has(id) ? kibibytes / 1024 : 0), 0);
}

/** The peak of resident memory during `action`, less its level before. */
async function growthDuring(processId: number, action: () => Promise<void>) {
  const before = await residentMebibytes(processId);
  let peak = before;
  let isDone = false;
  const acting = action().finally(() => (isDone = true));
  acting.catch(() => {});
  while (!isDone) {
    peak = Math.max(peak, await residentMebibytes(processId));
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
  await acting;
  return Math.round(peak - before);
}

async function withFirefox(site, prefs: object, use: (firefox, folder: string) => Promise<void>) {
  const downloadFolder = await mkdtemp(join(tmpdir(), 'millrace-downloads-'));
  try {
    const firefox = await launchFirefox({ prefs, downloadFolder, timeoutMillis: 1_200_000 });
    try {
      await firefox.open(site.url);
      await use(firefox, downloadFolder);
    } finally {
      await firefox.close();
    }
  } finally {
    await rm(downloadFolder, { recursive: true });
  }
}

async function expectWholeZip(folder: string, { byteCount }) {
  const path = join(folder, 'huge.zip');
  const state = async () => [await readdir(folder), (await stat(path).catch(() => null))?.size];
  await expect.poll(state, { timeout: 240_000 }).toEqual([['huge.zip'], byteCount]);
  expect((await run('unzip', ['-tq', path])).stdout).toContain('No errors detected');
}

test('Firefox saves 2 GiB, and nothing of an export that fails', ({ site }) =>
  withFirefox(site, {}, async (firefox, folder) => {
    const growth = await growthDuring(firefox.processId, async () => {
      expect((await firefox.evaluate(saveZip, 64, 40)).message).toContain('The input broke');
      expect(await storedNames(firefox)).toEqual({ opfs: [], indexedDb: [] });

      const result = await firefox.evaluate(saveZip, HUGE_MEBIBYTES);
      expect(result).toMatchObject({ method: 'download' });
      expect(result.byteCount).toBeGreaterThan(HUGE_MEBIBYTES * MEBIBYTE);
      expect((await storedNames(firefox)).opfs).toHaveLength(1);
      // This also shows that the failed export started no download.
      await expectWholeZip(folder, result);
    });
    console.log(`Firefox ${firefox.version}: resident memory grew by ${growth} MiB`);
    expect(growth).toBeLessThan(HUGE_MEBIBYTES / 4);
  }));

for (const [store, prefs] of Object.entries({
  opfs: {},
  indexedDb: { 'dom.fs.writable_file_stream.enabled': false },
})) {
  test(`Firefox holds up to 512 MiB in memory when ${store} has no room`, ({ site }) =>
    withFirefox(
      site,
      { ...prefs, 'dom.quotaManager.temporaryStorage.fixedLimit': 30 * 1024 },
      async (firefox, folder) => {
        expect(await firefox.evaluate(saveZip, 576)).toMatchObject({ name: 'QuotaError' });
        expect(await storedNames(firefox)).toEqual({ opfs: [], indexedDb: [] });
        await expectWholeZip(folder, await firefox.evaluate(saveZip, 64));
      },
    ));

  test(`a download from ${store} outlives its page in Firefox, and the next page's sweep`, ({ site }) =>
    withFirefox(site, prefs, async (firefox, folder) => {
      const result = await firefox.evaluate(saveZip, 256);
      await expect.poll(() => readdir(folder), { intervals: [10] }).not.toEqual([]);
      await firefox.open(`${site.url}?next`);
      expect((await firefox.evaluate(saveZip, 64, 20)).message).toContain('The input broke');
      await expectWholeZip(folder, result);
    }));
}
