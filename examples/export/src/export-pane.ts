import { saveFile } from 'millrace';
import { zipStream } from 'millrace/zip';
import { workerCodec } from 'millrace/zip/wasm';
import type { Activity } from './activity.js';
import { byId } from './dom.js';
import { isCancellation, messageOf } from './format.js';
import { Meter } from './meter.js';
import { totalSize, type Store } from './store.js';

function archiveName(typed: string): string {
  const name = typed.trim() || 'export';
  return /\.zip$/i.test(name) ? name : `${name}.zip`;
}

function explain(error: unknown): string {
  return `The export failed, and nothing was saved. ${messageOf(error).replace(/\.?$/, '.')}`;
}

/** Connects the pane that turns the stored files into a zip. */
export function mountExportPane(store: Store, activity: Activity): void {
  const exportButton = byId<HTMLButtonElement>('export');
  const cancelButton = byId('cancel');
  const status = byId('export-status');
  const failure = byId('export-error');
  const meter = new Meter();
  const codec = workerCodec();
  let controller = new AbortController();

  async function exportAll(signal: AbortSignal): Promise<void> {
    const name = archiveName(byId<HTMLInputElement>('archive-name').value);
    const portableNames = byId<HTMLInputElement>('portable-names').checked;
    // Called once the user has said where to save, so the time in that dialog does not count against the speed.
    const createArchive = (): ReadableStream<Uint8Array> => {
      meter.start(totalSize(store.items), store.items.length);
      return zipStream(store.entries(), { codec, portableNames, onProgress: (progress) => meter.update(progress) });
    };
    try {
      const saved = await saveFile(name, createArchive, { type: 'application/zip', signal });
      meter.finish(saved.byteCount);
      status.textContent =
        saved.method === 'picker' ? `Saved ${saved.fileName}.` : `Sent ${saved.fileName} to your downloads.`;
    } catch (error) {
      meter.hide();
      if (isCancellation(error)) status.textContent = 'Cancelled. Nothing was saved.';
      else failure.textContent = explain(error);
    }
  }

  function clearOutcome(): void {
    status.textContent = failure.textContent = '';
    meter.hide();
  }

  function render(): void {
    const exporting = activity.current === 'exporting';
    const hadFocus = byId('export-form').contains(document.activeElement);
    byId<HTMLFieldSetElement>('settings').disabled = exporting;
    exportButton.disabled = activity.current !== undefined || store.items.length === 0;
    if (exportButton.hidden === exporting) return;
    exportButton.hidden = exporting;
    cancelButton.hidden = !exporting;
    if (hadFocus) (exporting ? cancelButton : exportButton).focus();
  }

  byId('export-form').addEventListener('submit', (event) => {
    event.preventDefault();
    clearOutcome();
    controller = new AbortController();
    void activity.run('exporting', () => exportAll(controller.signal));
  });
  cancelButton.addEventListener('click', (event) => {
    // Cancel takes the place of Export, so the second half of a double click lands on it.
    if (event.detail < 2) controller.abort();
  });
  store.addEventListener('change', () => {
    if (activity.current !== 'exporting') clearOutcome();
    render();
  });
  activity.addEventListener('change', render);
  render();
}
