import type { ZipEntryInfo } from 'millrace/zip';
import { fromTemplate } from './dom.js';
import { comparePaths, formatBytes } from './format.js';
import { VirtualList } from './virtual-list.js';

/** Deeper rows are indented no further, so that their names keep some room. */
const MAXIMUM_INDENT = 8;

interface Node {
  readonly name: string;
  readonly level: number;
  readonly parent?: Node;
  /** Only a folder has them. */
  children?: Map<string, Node>;
  /** The children in order, once the folder has been opened. */
  sorted?: Node[];
  position: number;
  size: number;
  isOpen?: boolean;
  isLink?: boolean;
}

function buildTree(entries: readonly ZipEntryInfo[]): Node {
  const root: Node = { name: '', level: 0, position: 0, size: 0, children: new Map() };
  for (const { path, size, isDirectory, isSymlink } of entries) {
    if (!path) continue;
    let node = root;
    for (const name of path.segments) {
      const parent = node;
      parent.children ??= new Map();
      node = parent.children.get(name) ?? { name, level: parent.level + 1, parent, position: 0, size: 0 };
      parent.children.set(name, node);
      if (!isSymlink) node.size += size;
    }
    if (isDirectory) node.children ??= new Map();
    node.isLink = isSymlink;
  }
  return root;
}

/** Adds the rows that show under an open folder. Folders come first. */
function addRows(folder: Node, rows: Node[]): Node[] {
  folder.sorted ??= [...folder.children!.values()].sort(
    (left, right) => Number(!left.children) - Number(!right.children) || comparePaths(left.name, right.name),
  );
  for (const [index, node] of folder.sorted.entries()) {
    node.position = index + 1;
    rows.push(node);
    if (node.isOpen) addRows(node, rows);
  }
  return rows;
}

/** A zip's folders and files, with their sizes. */
export class ZipTreeView extends VirtualList<Node> {
  #root = buildTree([]);

  /** A folder that is all there is at its level starts open. */
  showEntries(entries: readonly ZipEntryInfo[]): void {
    this.#root = buildTree(entries);
    for (let node = this.#root; node.children?.size === 1;) {
      [node] = node.children.values();
      node.isOpen = node.children !== undefined;
    }
    this.show([]);
    this.show(addRows(this.#root, []));
  }

  protected createRow(node: Node): HTMLElement {
    const row = fromTemplate('tree-row', { name: node.name, size: node.isLink ? 'link' : formatBytes(node.size) });
    row.title = node.name;
    row.style.setProperty('--indent', String(Math.min(node.level - 1, MAXIMUM_INDENT)));
    row.setAttribute('aria-level', String(node.level));
    row.setAttribute('aria-posinset', String(node.position));
    row.setAttribute('aria-setsize', String(node.parent!.children!.size));
    if (node.children) row.setAttribute('aria-expanded', String(Boolean(node.isOpen)));
    return row;
  }

  protected handleKey(key: string, node: Node): boolean {
    if (key === 'Enter' || key === ' ' || key === (node.isOpen ? 'ArrowLeft' : 'ArrowRight')) this.#toggle(node);
    else if (key === 'ArrowLeft' && node.level > 1) this.activate(this.items.indexOf(node.parent!));
    else if (key === 'ArrowRight' && node.children?.size) this.activate(this.items.indexOf(node) + 1);
    else return false;
    return true;
  }

  protected handleClick(_target: Element, node: Node): void {
    this.#toggle(node);
  }

  #toggle(node: Node): void {
    if (!node.children) return;
    node.isOpen = !node.isOpen;
    this.show(addRows(this.#root, []));
  }
}
