import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@playwright/test';
import { root, run } from './install-project.js';
import { testInstallation } from './install-suite.js';

/** Packs the package as it is built now. Packing runs `prepare`, so it happens in a copy that has no scripts. */
async function tarball(folder: string) {
  const copy = join(folder, 'package');
  for (const name of ['package.json', 'LICENSE', 'README.md', 'dist']) {
    cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  await run(copy, 'npm', 'pkg', 'delete', 'scripts.prepare');
  const [{ filename }] = JSON.parse(await run(copy, 'npm', 'pack', '--json'));
  return join(copy, filename);
}

test.describe('installed from npm pack', () => void testInstallation(tarball));

// http-cache-tests lists npm 6 and never uses it, so `overrides` in package.json puts a tiny package in its place.
test("no dependency replaces the user's npm in scripts", () => {
  expect(existsSync(join(root, 'node_modules/.bin/npm'))).toBe(false);
});
