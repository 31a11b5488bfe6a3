import type { Activity } from './activity.js';
import { acceptDrops, byId } from './dom.js';
import { explain, explainAdding } from './failures.js';
import { FileListView } from './file-list.js';
import { formatBytes, formatCount, isCancellation } from './format.js';
import { gatherDrop, gatherPicked } from './gather.js';
import type { Group } from './incoming.js';
import { ENTRY_WEIGHT } from './meter.js';
import { sampleData } from './sample-data.js';
import { totalSize, type Item, type Store } from './store.js';

function summarize(items: readonly Item[]): string {
  if (items.length === 0) return 'None yet';
  const fileCount = items.filter((item) => item.size !== undefined).length;
  const folders = fileCount < items.length ? [formatCount(items.length - fileCount, 'empty folder')] : [];
  return [formatCount(fileCount, 'file'), ...folders, formatBytes(totalSize(items))].join(' · ');
}

/** Connects the pane in which the user adds, sees and removes files. */
export function mountFilesPane(store: Store, activity: Activity): void {
  const zone = byId<HTMLFieldSetElement>('drop-zone');
  const summary = byId('summary');
  const failure = byId('files-error');
  const status = byId('files-status');
  const cancel = byId('cancel-add');
  const clear = byId<HTMLButtonElement>('clear');
  const listElement = byId('file-list');
  const bar = byId<HTMLProgressElement>('add-progress');
  const caption = byId('add-caption');
  const list = new FileListView(listElement, (item) => void remove(() => store.remove(item)));
  let controller = new AbortController();

  async function copy(gather: () => Group[] | Promise<Group[]>): Promise<void> {
    controller = new AbortController();
    bar.removeAttribute('value');
    caption.textContent = 'Reading…';
    const groups = await gather();
    const items = groups.flat();
    const total = totalSize(items.map(({ file }) => file ?? {}));
    bar.max = total + items.length * ENTRY_WEIGHT;
    const onProgress = (byteCount: number, itemCount: number): void => {
      bar.value = byteCount + itemCount * ENTRY_WEIGHT;
      caption.textContent = `Stored ${formatBytes(byteCount)} of ${formatBytes(total)}`;
    };
    await store.add(groups, { signal: controller.signal, onProgress });
  }

  async function add(gather: () => Group[] | Promise<Group[]>): Promise<void> {
    const focused = document.activeElement as HTMLElement;
    failure.textContent = status.textContent = '';
    try {
      await activity.run('adding', () => copy(gather));
    } catch (error) {
      if (isCancellation(error)) status.textContent = 'Cancelled. Nothing was added.';
      else failure.textContent = explainAdding(error);
    }
    // A button loses the focus while it is disabled or hidden.
    if ([document.body, cancel].includes(document.activeElement as HTMLElement)) focused.focus();
  }

  async function remove(job: () => Promise<void>): Promise<void> {
    if (activity.current) return;
    failure.textContent = status.textContent = '';
    try {
      await activity.run('removing', job);
    } catch (error) {
      failure.textContent = `Could not remove that. ${explain(error)}`;
    }
    if (store.items.length === 0) byId('choose-files').focus();
  }

  function render(): void {
    summary.textContent = summarize(store.items);
    byId('adding').hidden = activity.current !== 'adding';
    zone.disabled = clear.disabled = activity.current !== undefined;
    listElement.ariaDisabled = String(zone.disabled);
    clear.hidden = store.items.length === 0;
    list.show(store.items);
  }

  for (const [buttonId, inputId] of [
    ['choose-files', 'file-input'],
    ['choose-folder', 'folder-input'],
  ]) {
    const input = byId<HTMLInputElement>(inputId);
    byId(buttonId).addEventListener('click', () => input.click());
    input.addEventListener('change', () => {
      const files = [...input.files!];
      input.value = ''; // Or choosing the same files again would fire no event.
      void add(() => gatherPicked(files));
    });
  }
  // Anywhere on the page, since a drop that missed the zone would otherwise navigate away.
  acceptDrops(document.documentElement, zone, (transfer) => {
    let fileCount = 0;
    const countFile = (): void => {
      if (++fileCount % 500 > 0 || activity.current !== 'adding') return;
      caption.textContent = `Reading… ${formatCount(fileCount, 'file')}`;
    };
    void add(() => gatherDrop(transfer, countFile));
  });
  byId('add-sample').addEventListener('click', () => void add(sampleData));
  cancel.addEventListener('click', () => controller.abort());
  clear.addEventListener('click', () => void remove(() => store.clear()));
  store.addEventListener('change', render);
  activity.addEventListener('change', render);
  render();
}
