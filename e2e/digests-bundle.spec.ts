import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from '@playwright/test';
import { build } from 'esbuild';

/** The classes of `@noble/hashes`, which a bundle that is not minified holds by name. */
const CLASSES = ['_MD5', '_SHA1', '_SHA256', '_SHA512', '_HMAC'];

for (const [names, expected] of [
  ['sha256', ['_SHA256']],
  ['sha256, HashingSource, HashingSink', ['_SHA256']],
  ['md5', ['_MD5']],
  ['hmacSha1', ['_SHA1', '_HMAC']],
  ['sha512', ['_SHA512']],
] as const) {
  test(`an import of ${names} holds no other algorithm`, async () => {
    const bundle = async (minify: boolean) => {
      const { outputFiles } = await build({
        stdin: {
          contents: `export { ${names} } from 'millrace/crypto';`,
          resolveDir: fileURLToPath(new URL('.', import.meta.url)),
        },
        bundle: true,
        minify,
        format: 'esm',
        write: false,
        // An empty tsconfig keeps esbuild from following the project's `paths` into src/.
        tsconfigRaw: {},
      });
      return outputFiles[0].text;
    };
    const code = await bundle(false);
    console.log(`${names}: ${gzipSync(await bundle(true)).length} bytes`);
    expect(CLASSES.filter((name) => code.includes(`var ${name} = class`))).toEqual(expected);
  });
}
