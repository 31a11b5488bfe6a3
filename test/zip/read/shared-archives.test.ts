import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { openZip } from 'millrace/zip';
import { expect, test } from 'vitest';

const FOLDER = new URL('../../../../shared/zips/', import.meta.url);

async function check({ file, password, nameEncoding, entries }) {
  const zip = await openZip(new Blob([readFileSync(new URL(file, FOLDER))]), { password, nameEncoding });
  const actual: unknown[] = [];
  for (const entry of zip.entries) {
    const bytes = await (await zip.entrySource(entry)).readByteArray();
    const { isDirectory } = await zip.metadata(entry.path!);
    const sha256 = createHash('sha256').update(bytes).digest('hex');
    actual.push({ name: entry.path!.segments.join('/'), directory: isDirectory, size: entry.size, sha256 });
  }
  expect(actual, file).toEqual(entries);
}

test.skipIf(!existsSync(FOLDER))("other tools' archives give their expected entries", async () => {
  const archives = JSON.parse(readFileSync(new URL('expected.json', FOLDER), 'utf8'));
  expect(archives.length).toBeGreaterThan(0);
  for (const archive of archives) {
    const failure = await check(archive).catch((error) => error);
    const refusal = { code: 'UNSUPPORTED', message: expect.stringContaining(archive.mayRefuse ?? '') };
    if (archive.mayRefuse) expect.soft(failure, archive.file).toMatchObject(refusal);
    else expect.soft(failure, archive.file).toBeUndefined();
  }
});
