import { type ExtractProgress, openZip, type ZipEntryInfo, type ZipFileSystem } from 'millrace/zip';
import type { Activity } from './activity.js';
import { acceptDrops, byId } from './dom.js';
import { codeOf, explainAdding } from './failures.js';
import { formatBytes, formatCount, isCancellation, messageOf } from './format.js';
import { DRAW_INTERVAL_MILLIS, ENTRY_WEIGHT } from './meter.js';
import { type Imported, type Store, totalSize } from './store.js';
import { ZipTreeView } from './zip-tree.js';

const filesOf = (zip: ZipFileSystem): ZipEntryInfo[] =>
  zip.entries.filter((entry) => entry.path && !entry.isDirectory && !entry.isSymlink);

function explainOpening(file: File, error: unknown): string {
  return `Could not open ${file.name}. ${messageOf(error).replace(/\.?$/, '.')}`;
}

function explainImporting(error: unknown): string {
  const code = codeOf(error);
  if (code === 'PASSWORD_REQUIRED') return 'This zip needs a password.';
  if (code === 'WRONG_KEY') return 'That password is wrong. Nothing was added.';
  return code === 'CORRUPT' ? `The zip is damaged. ${explainAdding(error)}` : explainAdding(error);
}

function describeOutcome(zip: ZipFileSystem, { bytesWritten, duplicates, renamed }: Imported): string {
  const linkCount = zip.entries.filter((entry) => entry.isSymlink).length;
  const sentences = [`Imported ${formatCount(filesOf(zip).length, 'file')}, ${formatBytes(bytesWritten)}.`];
  if (renamed.length > 0) {
    const more = renamed.length > 1 ? ` and ${(renamed.length - 1).toLocaleString('en')} more` : '';
    sentences.push(`Nothing was replaced: see “${renamed[0]}”${more}.`);
  }
  if (linkCount > 0) sentences.push(`Left out ${formatCount(linkCount, 'symbolic link')}.`);
  if (duplicates.length > 0) {
    sentences.push(`Left out ${formatCount(duplicates.length, 'earlier version')} of a repeated name.`);
  }
  return sentences.join(' ');
}

/** Connects the pane that shows what a zip holds, and extracts it into the store. */
export function mountImportPane(store: Store, activity: Activity): void {
  const zone = byId<HTMLFieldSetElement>('zip-zone');
  const input = byId<HTMLInputElement>('zip-input');
  const form = byId('import-form');
  const password = byId<HTMLInputElement>('password');
  const importButton = byId<HTMLButtonElement>('import');
  const cancelButton = byId('cancel-import');
  const bar = byId<HTMLProgressElement>('import-progress');
  const caption = byId('import-caption');
  const status = byId('import-status');
  const failure = byId('import-error');
  const tree = new ZipTreeView(byId('zip-tree'));
  let chosen: File | undefined;
  let controller = new AbortController();
  let drawnAtMillis = 0;

  function choose(file?: File): void {
    chosen = file;
    form.hidden = true;
    tree.showEntries([]);
    password.value = status.textContent = failure.textContent = byId('zip-summary').textContent = '';
  }

  async function preview(files: File[]): Promise<void> {
    if (activity.current === 'importing' || files.length === 0) return;
    const [file] = files;
    choose(files.length === 1 ? file : undefined);
    if (!chosen) return void (failure.textContent = 'Drop one zip at a time.');
    try {
      const zip = await openZip(file);
      await zip.close();
      if (chosen !== file) return;
      const content = filesOf(zip);
      byId('zip-name').textContent = file.name;
      byId('zip-summary').textContent = `${formatCount(content.length, 'file')} · ${formatBytes(totalSize(content))}`;
      byId('password-field').hidden = !content.some((entry) => entry.isEncrypted);
      form.hidden = false;
      tree.showEntries(zip.entries);
      (byId('password-field').hidden ? importButton : password).focus();
    } catch (error) {
      if (chosen === file) failure.textContent = explainOpening(file, error);
    }
  }

  function onProgress({ bytesWritten, totalSize, entryCount, totalEntryCount }: ExtractProgress): void {
    if (performance.now() - drawnAtMillis < DRAW_INTERVAL_MILLIS) return;
    drawnAtMillis = performance.now();
    bar.max = totalSize + totalEntryCount * ENTRY_WEIGHT;
    bar.value = bytesWritten + entryCount * ENTRY_WEIGHT;
    caption.textContent = `Stored ${formatBytes(bytesWritten)} of ${formatBytes(totalSize)}`;
  }

  async function extract(file: File, signal: AbortSignal): Promise<string> {
    const zip = await openZip(file, { password: password.value || undefined, signal });
    try {
      return describeOutcome(zip, await store.import(zip, { signal, onProgress }));
    } finally {
      await zip.close();
    }
  }

  async function importChosen(file: File): Promise<void> {
    controller = new AbortController();
    status.textContent = failure.textContent = '';
    bar.removeAttribute('value');
    caption.textContent = 'Checking…';
    let next = importButton as HTMLElement;
    try {
      const outcome = await activity.run('importing', () => extract(file, controller.signal));
      choose();
      status.textContent = outcome;
      next = byId('choose-zip');
    } catch (error) {
      if (isCancellation(error)) status.textContent = 'Cancelled. Nothing was added.';
      else failure.textContent = explainImporting(error);
      if (codeOf(error) === 'WRONG_KEY' || codeOf(error) === 'PASSWORD_REQUIRED') next = password;
    }
    // A button loses the focus when it is hidden.
    if (![document.body, cancelButton].includes(document.activeElement as HTMLElement)) return;
    next.focus();
    if (next === password) password.select();
  }

  function render(): void {
    const importing = activity.current === 'importing';
    zone.disabled = password.disabled = importButton.hidden = importing;
    importButton.disabled = activity.current !== undefined;
    byId('importing').hidden = cancelButton.hidden = !importing;
    if (importing) cancelButton.focus();
  }

  byId('choose-zip').addEventListener('click', () => input.click());
  input.addEventListener('change', () => {
    const files = [...input.files!];
    input.value = ''; // Or choosing the same file again would fire no event.
    void preview(files);
  });
  acceptDrops(byId('import-pane'), zone, (transfer) => void preview([...transfer.files]));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    if (chosen) void importChosen(chosen);
  });
  cancelButton.addEventListener('click', (event) => {
    // Cancel takes the place of Import, so the second half of a double click lands on it.
    if (event.detail < 2) controller.abort();
  });
  activity.addEventListener('change', render);
  render();
}
