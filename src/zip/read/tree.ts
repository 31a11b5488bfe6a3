// Gives every entry a place under the root, whatever its name.
import { describe } from '../../arguments.js';
import { LimitError } from '../../errors.js';
import { Path } from '../../fs/path.js';
import type { Entry } from './entry.js';

const SEPARATOR = /[/\\]/;
/** A name that starts at a root or a drive, has a `..` part, or holds NUL. */
const NEEDS_REPAIR = /^([a-z]:)?[/\\]|(^|[/\\])\.\.($|[/\\])|\0/i;
const DRIVE = /^[a-z]:(?=[/\\])/i;
const PLAIN_NAME = /^(?!\.\.?$)[^\\\0]+$/;
/** V8 hashes a string of over 16,383 characters by its length alone, so a map of such keys takes quadratic time. */
const LONGEST_KEY = 8192;

/** A file, a link or a directory. */
export interface TreeNode {
  readonly name: string;
  /** Null for the root. */
  readonly parent: TreeNode | null;
  /** Undefined for a directory that only its children's names imply. */
  entry: Entry | undefined;
  /** Undefined unless it is a directory. */
  readonly children: Map<string, TreeNode> | undefined;
}

/** The error for an archive past `maxEntryCount`. */
export function tooManyEntries(maxEntryCount: number, what = 'entries'): LimitError {
  return new LimitError(`The zip has more than ${maxEntryCount} ${what}, which is the limit set by maxEntryCount`);
}

/** Throws if `name` has more than `maxDepth` parts. */
export function checkDepth(name: string, maxDepth: number): void {
  if (name.length > 2 * maxDepth && partsOf(name).length > maxDepth) {
    throw new LimitError(`${describe(name)} is more than ${maxDepth} levels deep, which is the limit set by maxDepth`);
  }
}

function partsOf(name: string): string[] {
  const parts: string[] = [];
  for (const part of name.replace(DRIVE, '').replaceAll('\0', '_').split(SEPARATOR)) {
    if (part === '..') parts.pop();
    else if (part !== '' && part !== '.') parts.push(part);
  }
  return parts;
}

/** The absolute path of `node`. */
export function pathOfNode(node: TreeNode): Path {
  const names: string[] = [];
  for (; node.parent; node = node.parent) names.push(node.name);
  return new Path(names.reverse(), true);
}

/** An archive's entries by path. Only a later entry of the same name hides one: any other clash is numbered. */
export class Tree {
  readonly root: TreeNode = { name: '', parent: null, entry: undefined, children: new Map() };
  readonly #maxDirectoryCount: number;
  readonly #pieceIds = new Map<string, number>();
  /** For each node whose name was wanted by another, the last number that was tried. */
  readonly #lastNumbers = new Map<TreeNode, number>();
  /** Files that have the name of a directory, by that directory. */
  readonly #displaced = new Map<TreeNode, Entry>();
  #directoryCount = 0;
  #nodes: Map<Entry, TreeNode> | undefined;

  constructor(entries: readonly Entry[], maxDirectoryCount: number) {
    this.#maxDirectoryCount = maxDirectoryCount;
    const toRepair = new Map<string, Entry>();
    // Most names share a directory with the one before them, and so need no parsing.
    let lastPrefix = '';
    let lastDirectory = this.root;
    for (const entry of entries) {
      const { name } = entry;
      const prefixLength = name.lastIndexOf('/') + 1;
      const rest = name.slice(prefixLength);
      const isPlain = PLAIN_NAME.test(rest);
      if (isPlain && prefixLength === lastPrefix.length && name.startsWith(lastPrefix) && !entry.isDirectory) {
        this.#addFile(lastDirectory, rest, entry);
        continue;
      }
      const parts = partsOf(name);
      if (NEEDS_REPAIR.test(name) || parts.length === 0) {
        toRepair.set(this.#keyOf(name), entry);
      } else if (entry.isDirectory) {
        this.#makeDirectories(parts, false).entry = entry;
      } else {
        const fileName = parts.pop()!;
        const directory = this.#makeDirectories(parts, false);
        this.#addFile(directory, fileName, entry);
        if (isPlain) [lastPrefix, lastDirectory] = [name.slice(0, prefixLength), directory];
      }
    }
    // These come last, so that none takes the place of an entry with a sound name.
    for (const [{ parent, name }, entry] of this.#displaced)
      this.#addFile(parent!, this.#freeName(parent!, name), entry);
    for (const entry of toRepair.values()) this.#addRepaired(entry);
  }

  /** What `directory` holds under `name`. */
  child(directory: TreeNode, name: string): TreeNode | undefined {
    return directory.children!.get(this.#keyOf(name));
  }

  /** Where `entry` shows, if it does. */
  pathOf(entry: Entry): Path | null {
    if (!this.#nodes) {
      this.#nodes = new Map();
      for (let stack = [this.root], node; (node = stack.pop());) {
        if (node.entry) this.#nodes.set(node.entry, node);
        for (const child of node.children?.values() ?? []) stack.push(child);
      }
    }
    const node = this.#nodes.get(entry);
    return node ? pathOfNode(node) : null;
  }

  #addFile(parent: TreeNode, name: string, entry: Entry): void {
    const taken = this.child(parent, name);
    if (taken?.children) this.#displaced.set(taken, entry);
    else parent.children!.set(this.#keyOf(name), { name, parent, entry, children: undefined });
  }

  #addRepaired(entry: Entry): void {
    const parts = partsOf(entry.name);
    const fileName = entry.isDirectory ? undefined : (parts.pop() ?? '_');
    const directory = this.#makeDirectories(parts, true);
    if (fileName === undefined) directory.entry ??= entry;
    else this.#addFile(directory, this.#freeName(directory, fileName), entry);
  }

  #makeDirectories(parts: string[], yieldsToFiles: boolean): TreeNode {
    let parent = this.root;
    for (const part of parts) {
      const name = yieldsToFiles ? this.#freeName(parent, part, true) : part;
      let node = this.child(parent, name);
      if (!node?.children) {
        if (++this.#directoryCount > this.#maxDirectoryCount)
          throw tooManyEntries(this.#maxDirectoryCount, 'directories');
        const file = node?.entry;
        node = { name, parent, entry: undefined, children: new Map() };
        parent.children!.set(this.#keyOf(name), node);
        if (file) this.#displaced.set(node, file);
      }
      parent = node;
    }
    return parent;
  }

  /** `name`, or else `name (2)` and so on. Numbering resumes where it stopped, so that many clashes take linear time. */
  #freeName(parent: TreeNode, name: string, acceptsDirectory = false): string {
    const isFree = (node: TreeNode | undefined): boolean => !node || (acceptsDirectory && node.children !== undefined);
    const taken = this.child(parent, name);
    if (isFree(taken)) return name;
    const dot = name.lastIndexOf('.');
    const stemLength = dot > 0 ? dot : name.length;
    for (let number = this.#lastNumbers.get(taken!) ?? 2; ; number++) {
      const numbered = `${name.slice(0, stemLength)} (${number})${name.slice(stemLength)}`;
      if (!isFree(this.child(parent, numbered))) continue;
      this.#lastNumbers.set(taken!, number);
      return numbered;
    }
  }

  /** A short key that stands for `name` alone. Keys that are not the name itself start with NUL. */
  #keyOf(name: string): string {
    if (name.length <= LONGEST_KEY && name.charCodeAt(0) !== 0) return name;
    let key = '';
    for (let from = 0; from < name.length; from += LONGEST_KEY) {
      const piece = name.slice(from, from + LONGEST_KEY);
      if (!this.#pieceIds.has(piece)) this.#pieceIds.set(piece, this.#pieceIds.size);
      key += `\0${this.#pieceIds.get(piece)}`;
    }
    return key;
  }
}
