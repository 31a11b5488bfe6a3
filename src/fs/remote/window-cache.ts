import type { Piece } from './range-client.js';

/** The size of a request after a seek. It covers a zip's end record behind the longest comment. */
export const FIRST_WINDOW_SIZE = 128 * 1024;
const LARGEST_WINDOW_SIZE = 4 * 1024 * 1024;
const CAPACITY = 32 * 1024 * 1024;
// Windows start and end on multiples of this, so that reading backwards takes few requests too.
const ALIGNMENT = 64 * 1024;

interface Window {
  readonly start: number;
  readonly end: number;
  readonly bytes: Promise<Uint8Array>;
  isLoaded: boolean;
}

type Load = (start: number, end: number) => Promise<Uint8Array>;

/** Turns many small reads of a file into few large ones. */
export class WindowCache {
  readonly #size: number;
  readonly #load: Load;
  /** They never overlap. The least recently used comes first. */
  readonly #windows = new Set<Window>();

  constructor(size: number, { start, bytes }: Piece, load: Load) {
    this.#size = size;
    this.#load = load;
    this.#windows.add({ start, end: start + bytes.length, bytes: Promise.resolve(bytes), isLoaded: true });
  }

  /** Gives 1 to `byteCount` bytes from `fileOffset`, or none at the end. */
  async read(fileOffset: number, byteCount: number): Promise<Uint8Array> {
    if (fileOffset >= this.#size) return new Uint8Array(0);
    const window = this.#find(fileOffset) ?? this.#fetch(fileOffset, byteCount);
    this.#windows.delete(window);
    this.#windows.add(window);
    const offset = fileOffset - window.start;
    // A view would keep the whole window alive after its eviction.
    return (await window.bytes).slice(offset, offset + byteCount);
  }

  clear(): void {
    this.#windows.clear();
  }

  #find(fileOffset: number): Window | undefined {
    for (const window of this.#windows) if (window.start <= fileOffset && fileOffset < window.end) return window;
    return undefined;
  }

  #fetch(fileOffset: number, byteCount: number): Window {
    let start = fileOffset - (fileOffset % ALIGNMENT);
    let limit = this.#size;
    for (const other of this.#windows) {
      if (other.start > fileOffset) limit = Math.min(limit, other.start);
      else start = Math.max(start, other.end);
    }
    // A window that continues another is twice its size.
    const previous = this.#find(start - 1);
    const grownSize = Math.min(previous ? 2 * (previous.end - previous.start) : 0, LARGEST_WINDOW_SIZE);
    const wantedEnd = Math.max(fileOffset + byteCount, start + Math.max(grownSize, FIRST_WINDOW_SIZE));
    const end = Math.min(limit, Math.ceil(wantedEnd / ALIGNMENT) * ALIGNMENT);
    const window: Window = { start, end, bytes: this.#load(start, end), isLoaded: false };
    window.bytes.then(
      () => {
        window.isLoaded = true;
        this.#evict();
      },
      // A later read tries again.
      () => this.#windows.delete(window),
    );
    return window;
  }

  #evict(): void {
    const loaded = [...this.#windows].filter(({ isLoaded }) => isLoaded);
    let total = loaded.reduce((sum, { start, end }) => sum + end - start, 0);
    for (const window of loaded) {
      if (total <= CAPACITY) return;
      this.#windows.delete(window);
      total -= window.end - window.start;
    }
  }
}
