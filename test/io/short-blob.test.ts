import { toSource } from 'millrace';
import { FakeFileSystem } from 'millrace/fs';
import { gzipSource } from 'millrace/zip';
import { expect, test } from 'vitest';

/** A Blob whose stream ends without an error after `byteCount` bytes, as Safari's has on a failed read. */
function shortBlob(byteCount: number) {
  const blob = new Blob(['0123456789']);
  return Object.assign(blob, { stream: () => new Blob([new Uint8Array(byteCount)]).stream() });
}

test.each([0, 9])('a Blob that ends after %i of 10 bytes fails whatever reads it', async (byteCount) => {
  const mismatch = { code: 'SIZE_MISMATCH', message: `The Blob ended ${10 - byteCount} bytes early` };
  await expect(toSource(shortBlob(byteCount)).readByteArray()).rejects.toMatchObject(mismatch);
  await expect(gzipSource(shortBlob(byteCount)).readByteArray()).rejects.toMatchObject(mismatch);
  const fs = new FakeFileSystem();
  await fs.write('/file', 'old');
  await expect(fs.write('/file', shortBlob(byteCount))).rejects.toMatchObject(mismatch);
  expect(await fs.read('/file', (source) => source.readUtf8())).toBe('old');
});
