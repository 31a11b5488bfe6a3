/** A file, or (with no `file`, and a path that ends in '/') an empty folder. */
export interface Item {
  path: string;
  file?: File;
}

/** One thing that the user added: a file, or all that a folder holds. Its paths start with the same name. */
export type Group = Item[];

const topNameOf = (item: Item): string => item.path.split('/', 1)[0];

/** What the user has chosen to export. No two items have the same path. Fires `change`. */
export class Selection extends EventTarget {
  #items: readonly Item[] = [];

  /** A snapshot: later changes do not touch it. */
  get items(): readonly Item[] {
    return this.#items;
  }

  /** Adds the groups. One whose name is taken gets a number, so that nothing is replaced. */
  add(groups: Group[]): void {
    const taken = new Set(this.#items.map(topNameOf));
    const lastNumbers = new Map<string, number>();
    const added = groups.flatMap((group) => {
      const name = topNameOf(group[0]);
      const extension = group[0].path === name ? (/(?<=.)\.[^.]+$/.exec(name)?.[0] ?? '') : '';
      let free = name;
      let number = lastNumbers.get(name) ?? 1;
      while (taken.has(free)) free = `${name.slice(0, name.length - extension.length)} (${++number})${extension}`;
      lastNumbers.set(name, number);
      taken.add(free);
      return group.map((item) => ({ ...item, path: free + item.path.slice(name.length) }));
    });
    this.#replace(this.#items.concat(added));
  }

  remove(item: Item): void {
    this.#replace(this.#items.filter((other) => other !== item));
  }

  clear(): void {
    this.#replace([]);
  }

  #replace(items: Item[]): void {
    this.#items = items;
    this.dispatchEvent(new Event('change'));
  }
}

/** The bytes that the items hold. */
export function totalSize(items: readonly Item[]): number {
  return items.reduce((sum, item) => sum + (item.file?.size ?? 0), 0);
}
