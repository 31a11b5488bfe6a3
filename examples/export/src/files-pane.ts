import type { Activity } from './activity.js';
import { byId } from './dom.js';
import { FileListView } from './file-list.js';
import { formatBytes, formatCount, messageOf } from './format.js';
import { gatherDrop, gatherPicked } from './gather.js';
import { sampleData } from './sample-data.js';
import { totalSize, type Group, type Item, type Selection } from './selection.js';

function summarize(items: readonly Item[]): string {
  if (items.length === 0) return 'None yet';
  const fileCount = items.filter((item) => item.file).length;
  const folders = fileCount < items.length ? [formatCount(items.length - fileCount, 'empty folder')] : [];
  return [formatCount(fileCount, 'file'), ...folders, formatBytes(totalSize(items))].join(' · ');
}

/** Takes drops anywhere on the page: one that missed the zone would otherwise navigate away. */
function acceptDrops(zone: HTMLElement, onDrop: (transfer: DataTransfer) => void): void {
  const holdsFiles = (event: DragEvent): boolean => event.dataTransfer?.types.includes('Files') ?? false;
  addEventListener('dragover', (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    zone.classList.add('dragging');
  });
  addEventListener('dragleave', (event) => {
    if (!event.relatedTarget) zone.classList.remove('dragging');
  });
  addEventListener('drop', (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    zone.classList.remove('dragging');
    onDrop(event.dataTransfer!);
  });
}

/** Connects the pane in which the user adds, sees and removes files. */
export function mountFilesPane(selection: Selection, activity: Activity): void {
  const zone = byId<HTMLFieldSetElement>('drop-zone');
  const summary = byId('summary');
  const failure = byId('files-error');
  const clear = byId<HTMLButtonElement>('clear');
  const listElement = byId('file-list');
  const list = new FileListView(listElement, (item) => {
    if (!activity.current) selection.remove(item);
  });

  async function add(gather: () => Group[] | Promise<Group[]>): Promise<void> {
    const focused = document.activeElement as HTMLElement;
    failure.textContent = '';
    try {
      await activity.run('adding', async () => selection.add(await gather()));
    } catch (error) {
      failure.textContent = `Nothing was added. ${messageOf(error)}`;
    }
    // A button loses the focus while it is disabled.
    if (document.activeElement === document.body) focused.focus();
  }

  function render(): void {
    summary.textContent = activity.current === 'adding' ? 'Reading…' : summarize(selection.items);
    summary.ariaBusy = String(activity.current === 'adding');
    zone.disabled = clear.disabled = activity.current !== undefined;
    listElement.ariaDisabled = String(zone.disabled);
    clear.hidden = selection.items.length === 0;
    list.show(selection.items);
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
  acceptDrops(zone, (transfer) => {
    let fileCount = 0;
    const countFile = (): void => {
      if (++fileCount % 500 > 0 || activity.current !== 'adding') return;
      summary.textContent = `Reading… ${formatCount(fileCount, 'file')}`;
    };
    void add(() => gatherDrop(transfer, countFile));
  });
  byId('add-sample').addEventListener('click', () => void add(sampleData));
  clear.addEventListener('click', () => {
    selection.clear();
    failure.textContent = '';
    byId('choose-files').focus();
  });
  selection.addEventListener('change', render);
  activity.addEventListener('change', render);
  render();
}
