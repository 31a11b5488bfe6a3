import { byId } from './dom.js';
import { formatBytes } from './format.js';
import type { Item } from './store.js';

const ROW_HEIGHT = 36;
/** More than the list shows at once, with some above and below for smooth scrolling. */
const DRAWN_ROWS = 30;
const ROWS_ABOVE = 10;
const PAGE_ROWS = 9;

/** A list box that holds only the rows near the visible ones, so its cost does not depend on the number of files. */
export class FileListView {
  readonly #list: HTMLElement;
  readonly #rows = document.createElement('div');
  readonly #template = byId<HTMLTemplateElement>('file-row');
  readonly #onRemove: (item: Item) => void;
  #items: readonly Item[] = [];
  #activeIndex = 0;

  constructor(list: HTMLElement, onRemove: (item: Item) => void) {
    this.#list = list;
    this.#onRemove = onRemove;
    list.append(this.#rows);
    list.addEventListener('scroll', () => this.#draw());
    list.addEventListener('keydown', (event) => this.#handleKey(event));
  }

  show(items: readonly Item[]): void {
    this.#items = items;
    this.#list.hidden = items.length === 0;
    this.#rows.style.height = `${items.length * ROW_HEIGHT}px`;
    this.#rows.replaceChildren(); // Rows past the new end would hold the scroll position there.
    this.#activate(this.#activeIndex);
  }

  #activate(index: number): void {
    this.#activeIndex = Math.max(0, Math.min(index, this.#items.length - 1));
    this.#list.setAttribute('aria-activedescendant', `file-${this.#activeIndex}`);
    this.#draw();
  }

  #handleKey(event: KeyboardEvent): void {
    const steps: Partial<Record<string, number>> = {
      ArrowUp: -1,
      ArrowDown: 1,
      PageUp: -PAGE_ROWS,
      PageDown: PAGE_ROWS,
      Home: -Infinity,
      End: Infinity,
    };
    const step = steps[event.key];
    if (step !== undefined) this.#activate(this.#activeIndex + step);
    else if (event.key === 'Delete' || event.key === 'Backspace') this.#onRemove(this.#items[this.#activeIndex]);
    else return;
    event.preventDefault();
    const top = this.#activeIndex * ROW_HEIGHT;
    this.#list.scrollTop = Math.min(top, Math.max(this.#list.scrollTop, top + ROW_HEIGHT - this.#list.clientHeight));
  }

  #draw(): void {
    const first = Math.max(0, Math.floor(this.#list.scrollTop / ROW_HEIGHT) - ROWS_ABOVE);
    const drawn = this.#items.slice(first, first + DRAWN_ROWS);
    this.#rows.replaceChildren(...drawn.map((item, offset) => this.#createRow(item, first + offset)));
  }

  #createRow(item: Item, index: number): HTMLElement {
    const row = this.#template.content.firstElementChild!.cloneNode(true) as HTMLElement;
    const part = (name: string): HTMLElement => row.querySelector(`.${name}`)!;
    const nameStart = item.path.lastIndexOf('/', item.path.length - 2) + 1;
    part('folder').textContent = item.path.slice(0, nameStart);
    part('name').textContent = item.path.slice(nameStart);
    part('size').textContent = item.size === undefined ? 'empty folder' : formatBytes(item.size);
    row.id = `file-${index}`;
    row.title = item.path;
    row.style.top = `${index * ROW_HEIGHT}px`;
    row.style.height = `${ROW_HEIGHT}px`;
    row.setAttribute('aria-posinset', String(index + 1));
    row.setAttribute('aria-setsize', String(this.#items.length));
    row.setAttribute('aria-selected', String(index === this.#activeIndex));
    row.addEventListener('click', (event) => {
      this.#activate(index);
      if (event.target === part('remove')) this.#onRemove(item);
    });
    return row;
  }
}
