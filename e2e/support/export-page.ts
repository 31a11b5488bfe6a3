import { fileURLToPath } from 'node:url';
import { test as base, expect, type Page } from '@playwright/test';
import { createServer } from 'vite';
import { removePicker } from './saving.js';

/** Playwright's `test`, whose `page` has the export page open and empty. */
export const test = base.extend<object, { appUrl: string }>({
  // The server that `npm start` runs.
  appUrl: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's dependencies from this pattern.
    async ({}, use) => {
      const server = await createServer({
        root: fileURLToPath(new URL('../../examples/export', import.meta.url)),
        logLevel: 'warn',
        server: { host: '127.0.0.1', port: 0, watch: null },
      });
      await server.listen();
      await use(server.resolvedUrls.local[0]);
      await server.close();
    },
    { scope: 'worker' },
  ],
  page: async ({ page, appUrl }, use) => {
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(appUrl);
    await expect(page.locator('#summary')).toHaveText('None yet');
    await removePicker(page);
    await use(page);
    expect(errors).toEqual([]);
  },
});

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });

export async function exportByDownload(page: Page) {
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'Export zip').click()]);
  await expect(page.locator('#export-status')).toHaveText(`Sent ${download.suggestedFilename()} to your downloads.`);
  return download.path();
}

/** Drops real paths on the page, as the operating system would. */
export async function drop(page: Page, files: string[], { x, y } = { x: 300, y: 250 }) {
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files, dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver', 'drop']) {
    await session.send('Input.dispatchDragEvent', { type, x, y, data });
  }
}

/** Hands the file input made-up files, which may have names that no disk allows. */
export function choose(page: Page, files: [name: string, text: string][]) {
  const payloads = files.map(([name, text]) => ({ name, mimeType: 'text/plain', buffer: Buffer.from(text) }));
  return page.locator('#file-input').setInputFiles(payloads);
}

export async function reload(page: Page) {
  await page.reload();
  await removePicker(page);
}
