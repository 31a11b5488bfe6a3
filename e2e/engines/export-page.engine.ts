import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, preview } from 'vite';
import { readWith } from '../../test/support/oracles.js';
import { expect, test } from './fixtures.js';

const root = fileURLToPath(new URL('../../examples/export', import.meta.url));

/** Runs in the page. Keeps a download in `window.download`, for a browser that would ask where to save it. */
function keepDownload() {
  HTMLAnchorElement.prototype.click = function () {
    window.download = fetch(this.href).then((response) => response.blob());
  };
}

async function readKeptDownload() {
  const reader = new FileReader();
  reader.readAsDataURL(await window.download);
  await new Promise((resolve) => (reader.onloadend = resolve));
  return reader.result.split(',')[1];
}

function chooseZip(base64: string) {
  const transfer = new DataTransfer();
  transfer.items.add(new File([Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))], 'chosen.zip'));
  Object.assign(document.getElementById('zip-input'), { files: transfer.files }).dispatchEvent(new Event('change'));
}

test('the built page exports its sample, imports that, and exports the same after a reload', async ({ engine }) => {
  const config = { root, logLevel: 'warn', build: { outDir: test.info().outputPath('page') } } as const;
  await build(config);
  const server = await preview({ ...config, preview: { host: '127.0.0.1', port: 0 } });

  const poll = (action, id: string) => expect.poll(() => engine.evaluate(action, id), { intervals: [100] });
  const expectText = (id: string, text: string) =>
    poll((id) => document.getElementById(id).textContent, id).toContain(text);
  async function click(id: string) {
    const isReady = (id) => document.querySelector(`#${id}:enabled`)?.getClientRects().length > 0;
    await poll(isReady, id).toBe(true);
    await engine.evaluate((id) => document.getElementById(id).click(), id);
  }
  async function exportAs(name: string) {
    if (engine.name === 'webkit') await engine.evaluate(keepDownload);
    await engine.evaluate((name) => void (document.getElementById('archive-name').value = name), name);
    await click('export');
    await expectText('export-status', `Sent ${name} to your downloads.`);
    if (engine.name === 'webkit') return Buffer.from(await engine.evaluate(readKeptDownload), 'base64');
    // Firefox reserves the name with an empty file, and then moves the whole download over it.
    const path = join(engine.downloadFolder, name);
    await expect.poll(() => existsSync(path) && readFileSync(path).length > 0).toBe(true);
    return readFileSync(path);
  }

  try {
    await engine.open(server.resolvedUrls.local[0]);
    await click('add-sample');
    await expectText('summary', '17 files');
    const archive = await exportAs('first.zip');
    const reading = await readWith('unzip', archive);
    expect(reading.names.filter((name) => !name.endsWith('/'))).toHaveLength(17);
    await click('clear');
    await expectText('summary', 'None yet');

    await engine.evaluate(chooseZip, archive.toString('base64'));
    await click('import');
    await expectText('import-status', 'Imported 17 files');
    await engine.open(server.resolvedUrls.local[0]);
    await expectText('summary', '17 files · 1 empty folder');
    expect(await readWith('unzip', await exportAs('second.zip'))).toEqual(reading);
  } finally {
    await server.close();
  }
});
