import { fromTemplate } from './dom.js';
import { formatBytes } from './format.js';
import type { Item } from './store.js';
import { VirtualList } from './virtual-list.js';

/** The list box of the stored files. */
export class FileListView extends VirtualList<Item> {
  readonly #onRemove: (item: Item) => void;

  constructor(list: HTMLElement, onRemove: (item: Item) => void) {
    super(list);
    this.#onRemove = onRemove;
  }

  protected createRow({ path, size }: Item, index: number): HTMLElement {
    const nameStart = path.lastIndexOf('/', path.length - 2) + 1;
    const row = fromTemplate('file-row', {
      folder: path.slice(0, nameStart),
      name: path.slice(nameStart),
      size: size === undefined ? 'empty folder' : formatBytes(size),
    });
    row.title = path;
    row.setAttribute('aria-posinset', String(index + 1));
    row.setAttribute('aria-setsize', String(this.items.length));
    return row;
  }

  protected handleKey(key: string, item: Item): boolean {
    if (key !== 'Delete' && key !== 'Backspace') return false;
    this.#onRemove(item);
    return true;
  }

  protected handleClick(target: Element, item: Item): void {
    if (target.matches('.remove')) this.#onRemove(item);
  }
}
