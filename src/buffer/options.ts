import { checkInteger, wrongType } from '../arguments.js';
import { ByteString, bytesOf } from './byte-string.js';
import type { SegmentList } from './segment-list.js';

/** What `selectIndex` gives when bytes that are still to come could change the answer. */
export const NEEDS_MORE = -2;

/** A prefix of one or more options. `index` is that of the option which ends here, or -1. */
interface TrieNode {
  index: number;
  children: Map<number, TrieNode>;
}

/** A fixed list of byte strings, indexed so that `select` finds which comes next in one pass. Make it once, and reuse it. */
export class Options {
  readonly #byteStrings: ByteString[];
  readonly #root: TrieNode = { index: -1, children: new Map() };

  private constructor(values: (string | ByteString)[]) {
    this.#byteStrings = values.map((value, index) => {
      const option = value instanceof ByteString ? value : ByteString.encodeUtf8(value);
      if (option.size === 0) throw new RangeError(`Option ${index} is empty`);
      let node = this.#root;
      for (const byte of bytesOf(option)) {
        if (!node.children.has(byte)) node.children.set(byte, { index: -1, children: new Map() });
        node = node.children.get(byte)!;
        // An option that starts with an earlier one can never win. With those left out, the deepest match is the first.
        if (node.index >= 0) return option;
      }
      node.index = index;
      return option;
    });
  }

  /** The options, in order of priority. Strings stand for their UTF-8 bytes. None may be empty. */
  static of(...values: (string | ByteString)[]): Options {
    return new Options(values);
  }

  /** The number of options. */
  get size(): number {
    return this.#byteStrings.length;
  }

  /** The option at `index`. */
  get(index: number): ByteString {
    checkInteger('index', index, 0, this.size - 1);
    return this.#byteStrings[index];
  }

  /**
   * The index of the first listed option that `list` starts with, or -1. Consumes nothing. With `mayGrow`, it gives
   * `NEEDS_MORE` exactly when further bytes could change the answer.
   * @internal
   */
  indexIn(list: SegmentList, mayGrow = false): number {
    let node = this.#root;
    let index = -1;
    for (let segment = list.head; segment; segment = segment.next) {
      for (let at = segment.position; at < segment.limit; at++) {
        const child = node.children.get(segment.bytes[at]);
        if (!child) return index;
        node = child;
        if (node.index >= 0) index = node.index;
      }
    }
    return mayGrow && node.children.size > 0 ? NEEDS_MORE : index;
  }
}

/** `options.indexIn`, with a check. It goes by shape, so that a program that makes no options bundles no trie. */
export function selectIndex(list: SegmentList, options: Options, mayGrow?: boolean): number {
  if (!options?.indexIn) throw wrongType('options', 'an Options', options);
  return options.indexIn(list, mayGrow);
}
