import type { Buffer } from '../../buffer/buffer.js';
import type { Awaitable } from '../../closeable.js';
import type { Cancellation } from '../../io/cancellation.js';

/** How far back a deflate match may reach (RFC 1951, section 3.2.5). */
export const WINDOW_SIZE = 32768;

/** Asks zlib for that window, and for no header or trailer. */
export const RAW_WINDOW_BITS = -15;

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
   * How many bytes of input the codec wants in flight. A codec with a lookahead copies what it needs of the stretch
   * before `deflate` returns, may be called again before earlier promises settle, and appends to each call's own
   * `output` just before that call's promise resolves.
   * @internal
   */
  readonly lookahead?: number;
  /**
   * Opens one job's use of the lookahead; `withLookahead` adds it. The job appends to `staged` the bytes that go around
   * the codec, and they keep their place. `onIdle` is called when all the steps that can run have run.
   * @internal
   */
  openPipeline?(staged: Buffer, cancellation: Cancellation, onIdle: () => void): Pipeline;
  /**
   * Appends the deflate blocks for at most `BLOCK_SIZE` bytes to `output`, at a level from 1 to 9. `cancellation`
   * identifies the job: once it is cancelled, a codec with a lookahead drops that job's work, rejects, and appends nothing.
   * @internal
   */
  deflate(stretch: Stretch, level: number, output: Buffer, cancellation?: Cancellation): Awaitable<void>;
}

/**
 * Work that must wait for the blocks before it. `encoded` holds what they gave, less what earlier steps took.
 * @internal
 */
export type Step = (encoded: Buffer) => Awaitable<unknown>;

/**
 * Keeps one job's blocks in flight, and puts their output back in order. To the job it is a codec whose `deflate` ends
 * as soon as the stretch is taken in. Each call must end before the next. A failure cancels the job.
 * @internal
 */
export interface Pipeline extends Codec {
  /** The zip entry being taken in, which a later failure of its work will name. */
  entryName?: string;
  /** Runs `step` after all that came before it. Ends once the step is queued. */
  commit(step: Step): Awaitable<void>;
  /** Waits until every step has ended. */
  drain(): Promise<void>;
}
