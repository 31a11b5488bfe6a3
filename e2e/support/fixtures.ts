import { test as base, type Page } from '@playwright/test';
import { serveLibrary } from './library-site.js';

export { expect } from '@playwright/test';

/**
 * Playwright's `test`, with `site` (see `serveLibrary`) and `libraryPage`, a page that has the site open.
 *
 * @example
 * test('sizes', async ({ libraryPage, site }) => {
 *   await libraryPage.evaluate(async () => (await import('millrace')).pool.stats());
 *   const path = await site.bundle(new URL('pages/example.ts', import.meta.url));
 *   await libraryPage.evaluate(async (path) => (await import(path)).run(), path);
 * });
 */
export const test = base.extend<{ libraryPage: Page }, { site: Awaited<ReturnType<typeof serveLibrary>> }>({
  site: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's dependencies from this pattern.
    async ({}, use) => {
      const site = await serveLibrary();
      await use(site);
      await site.close();
    },
    { scope: 'worker' },
  ],
  libraryPage: async ({ page, site }, use) => {
    await page.goto(site.url);
    await use(page);
  },
});
