const ROW_HEIGHT = 36;
/** More than a list shows at once, with some above and below for smooth scrolling. */
const DRAWN_ROWS = 30;
const ROWS_ABOVE = 10;
const PAGE_ROWS = 9;
const STEPS: Partial<Record<string, number>> = {
  ArrowUp: -1,
  ArrowDown: 1,
  PageUp: -PAGE_ROWS,
  PageDown: PAGE_ROWS,
  Home: -Infinity,
  End: Infinity,
};

/** A list that holds only the rows near the visible ones, so its cost does not depend on the number of items. */
export abstract class VirtualList<T> {
  readonly #list: HTMLElement;
  readonly #rows = document.createElement('div');
  #activeIndex = 0;
  protected items: readonly T[] = [];

  constructor(list: HTMLElement) {
    this.#list = list;
    list.append(this.#rows);
    list.addEventListener('scroll', () => this.#draw());
    list.addEventListener('keydown', (event) => this.#onKey(event));
  }

  protected abstract createRow(item: T, index: number): HTMLElement;
  /** Gives whether the key did something. */
  protected abstract handleKey(key: string, item: T): boolean;
  protected abstract handleClick(target: Element, item: T): void;

  show(items: readonly T[]): void {
    this.items = items;
    this.#list.hidden = items.length === 0;
    this.#rows.style.height = `${items.length * ROW_HEIGHT}px`;
    this.#rows.replaceChildren(); // Rows past the new end would hold the scroll position there.
    this.activate(this.#activeIndex);
  }

  protected activate(index: number): void {
    this.#activeIndex = Math.max(0, Math.min(index, this.items.length - 1));
    this.#list.setAttribute('aria-activedescendant', `${this.#list.id}-${this.#activeIndex}`);
    this.#draw();
  }

  #onKey(event: KeyboardEvent): void {
    const step = STEPS[event.key];
    if (step !== undefined) this.activate(this.#activeIndex + step);
    else if (!this.handleKey(event.key, this.items[this.#activeIndex])) return;
    event.preventDefault();
    const top = this.#activeIndex * ROW_HEIGHT;
    this.#list.scrollTop = Math.min(top, Math.max(this.#list.scrollTop, top + ROW_HEIGHT - this.#list.clientHeight));
  }

  #draw(): void {
    const first = Math.max(0, Math.floor(this.#list.scrollTop / ROW_HEIGHT) - ROWS_ABOVE);
    const drawn = this.items.slice(first, first + DRAWN_ROWS);
    this.#rows.replaceChildren(...drawn.map((item, offset) => this.#placeRow(item, first + offset)));
  }

  #placeRow(item: T, index: number): HTMLElement {
    const row = this.createRow(item, index);
    row.id = `${this.#list.id}-${index}`;
    row.style.top = `${index * ROW_HEIGHT}px`;
    row.style.height = `${ROW_HEIGHT}px`;
    row.setAttribute('aria-selected', String(index === this.#activeIndex));
    row.addEventListener('click', (event) => {
      this.activate(index);
      this.handleClick(event.target as Element, item);
    });
    return row;
  }
}
