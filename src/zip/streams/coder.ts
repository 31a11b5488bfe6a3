import type { Buffer } from '../../buffer/buffer.js';
import type { Awaitable } from '../../closeable.js';

/** What follows the input so far: more of it, a flush, or nothing. */
export type Boundary = 'more' | 'flush' | 'end';

/** Turns input into output, in steps of bounded time and size. A sink can push it, and a source can pull it. */
export interface Coder {
  readonly input: Buffer;
  readonly output: Buffer;
  /** Does one step. Gives false, and adds no output, when the input so far allows no more. */
  step(boundary: Boundary): Awaitable<boolean>;
  /** For a coder that works in the background: resolves when a step has output or a failure to give without input. */
  whenReady?(): Promise<void> | undefined;
  /** Drops all that it holds. It may be called again, and during a step. */
  release(): void;
}
