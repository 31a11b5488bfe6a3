import { openRemoteFile } from 'millrace/fs';
import { openZip } from 'millrace/zip';
import { expect, onTestFinished, test } from 'vitest';
import { noise, text } from '../../support/data.js';
import { serveRanges } from '../../support/range-server.js';
import { expectBytes, MIB } from '../../support/zip-helpers.js';
import { buildArchive, type Entry } from './fuzz-support.js';

async function open(file: Parameters<typeof serveRanges>[0]) {
  const site = await serveRanges(file);
  onTestFinished(() => site.close());
  const fs = await openZip(await openRemoteFile(site.url));
  const check = async ({ name, data }: Entry) =>
    expectBytes(await fs.read(name, (source) => source.readByteArray()), data);
  return { site, check };
}

const notes = (count: number) =>
  Array.from({ length: count }, (_, index) => ({ name: `${index}.txt`, data: text(2000, index) }));

test('a small archive takes one request', async () => {
  const entries = notes(20);
  const { site, check } = await open(buildArchive(entries));
  await Promise.all(entries.map(check));
  expect(site.requests).toHaveLength(1);
});

test('a thousand entries take few requests', async () => {
  const entries = notes(1000);
  const { site, check } = await open(buildArchive(entries));
  for (const entry of entries) await check(entry);
  expect(site.requests.length).toBeLessThan(10);
});

test('one small entry of a 1 GiB archive costs under 1 MiB', async () => {
  // The gigabyte is a gap before the directory, which the server makes up as it is asked.
  const entries = notes(3);
  const compact = Buffer.from(buildArchive(entries));
  const offsetField = compact.length - 8;
  const gapStart = compact.readUInt32LE(offsetField);
  const gap = 1024 * MIB;
  compact.writeUInt32LE(gapStart + gap, offsetField);
  const byteAt = (offset: number) =>
    offset < gapStart ? compact[offset] : offset < gapStart + gap ? 0 : compact[offset - gap];
  const { site, check } = await open({
    length: compact.length + gap,
    subarray: (start, end) => new Uint8Array(end - start).map((_, index) => byteAt(start + index)),
  });
  await check(entries[1]);
  expect(site.requests).toHaveLength(2);
  expect(site.sentByteCount).toBeLessThan(MIB);
});

test('an archive that is replaced gives CHANGED, not CORRUPT', async () => {
  const entry = { name: 'a', data: noise(2 * MIB) };
  const { site, check } = await open(buildArchive([entry]));
  Object.assign(site, { file: buildArchive([{ name: 'a', data: noise(2 * MIB, 2) }]), headers: { etag: '"2"' } });
  await expect(check(entry)).rejects.toMatchObject({ code: 'CHANGED' });
});
