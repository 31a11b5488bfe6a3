import type { Buffer } from '../../buffer/buffer.js';
import type { Awaitable } from '../../closeable.js';

/** How far back a deflate match may reach (RFC 1951, section 3.2.5). */
export const WINDOW_SIZE = 32768;

/**
 * Input is cut into blocks of this size, by offset, and each is compressed with the window before it and nothing else.
 * That is why output depends neither on chunking nor on what else is being compressed.
 */
export const BLOCK_SIZE = 256 * 1024;

/** The level when none is given. */
export const DEFAULT_LEVEL = 6;

/** A stretch of a deflate stream's input. */
export interface Stretch {
  /** Holds the stretch, and before it up to a window of the bytes that it may refer to. */
  readonly bytes: Uint8Array;
  readonly from: number;
  readonly to: number;
  /** Whether the stream ends here. If not, the output ends on a byte boundary, so that any block can follow. */
  readonly isLast: boolean;
}

/** A deflate compressor. Pass one that Millrace exports as the `codec` option; its workings are private. */
export interface Codec {
  readonly name: string;
  /**
   * Appends the deflate blocks for at most `BLOCK_SIZE` bytes to `output`, at a level from 1 to 9.
   * @internal
   */
  deflate(stretch: Stretch, level: number, output: Buffer): Awaitable<void>;
}
