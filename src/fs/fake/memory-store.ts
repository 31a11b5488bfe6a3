import type { Key, Store, StoreTransaction, Table } from './store.js';

/** A store on the heap. Its requests cannot fail, so it has nothing to roll back and is its own transaction. */
export class MemoryStore implements Store, StoreTransaction {
  readonly getsCopies = false;
  readonly #tables: Record<Table, Map<string, Map<Key[1], unknown>>> = { entries: new Map(), chunks: new Map() };
  #idCount = 0;

  newId(): string {
    return String(++this.#idCount);
  }

  transact(_writes: boolean, work: (transaction: StoreTransaction) => Promise<void>): Promise<void> {
    return work(this);
  }

  close(): void {
    for (const table of Object.values(this.#tables)) table.clear();
  }

  get(table: Table, [owner, part]: Key): unknown {
    return this.#tables[table].get(owner)?.get(part);
  }

  names(parentId: string, limit = Infinity): string[] {
    const names: string[] = [];
    for (const name of this.#tables.entries.get(parentId)?.keys() ?? []) {
      if (names.push(name as string) === limit) break;
    }
    return names;
  }

  put(table: Table, [owner, part]: Key, value: unknown): void {
    const owners = this.#tables[table];
    owners.set(owner, (owners.get(owner) ?? new Map<Key[1], unknown>()).set(part, value));
  }

  delete(table: Table, [owner, part]: Key): void {
    const parts = this.#tables[table].get(owner);
    if (parts?.delete(part) && parts.size === 0) this.#tables[table].delete(owner);
  }

  deleteChunks(id: string, firstIndex: number): void {
    for (const index of this.#tables.chunks.get(id)?.keys() ?? []) {
      if ((index as number) >= firstIndex) this.delete('chunks', [id, index]);
    }
  }
}
