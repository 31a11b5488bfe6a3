// What the host must know of `assembly/deflate`. These mirror its `layout.ts`.

/** Where a stretch is put. Its history goes just before it. */
export const INPUT = 33 * 1024;

/** Where the compressed bytes appear. */
export const OUTPUT = 580 * 1024;

/** The size of the module's memory, whatever the input. */
export const MEMORY_SIZE = 2176 * 1024;

/** The exports of `assembly/deflate`. */
export interface DeflateExports {
  /** Compresses `byteCount` bytes at `INPUT`, which may refer to the history before them. Gives the output's size. */
  deflate(historySize: number, byteCount: number, level: number, isLast: boolean): number;
}
