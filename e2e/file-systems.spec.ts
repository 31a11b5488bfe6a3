import { expect, test } from './support/fixtures.js';

for (const backend of ['indexedDb', 'opfs']) {
  test(`the contract holds on ${backend}`, async ({ libraryPage, site }) => {
    const path = await site.bundle(new URL('pages/file-systems.ts', import.meta.url));
    const { passed, failures } = await libraryPage.evaluate(
      async ([path, backend]) => (await import(path)).run(backend),
      [path, backend],
    );
    expect(failures).toEqual([]);
    expect(passed.length).toBeGreaterThan(50);
  });
}
