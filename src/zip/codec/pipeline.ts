// Only a codec with a lookahead imports this, so a bundle without one does not hold it.
import { Buffer } from '../../buffer/buffer.js';
import type { Awaitable } from '../../closeable.js';
import type { Cancellation } from '../../io/cancellation.js';
import { ignore, isPromise } from '../../io/promises.js';
import { ZipEntryError } from '../errors.js';
import type { Codec, Pipeline, Step, Stretch } from './codec.js';

// A small entry takes three turns, so this is 2,000 of them.
const TURN_LIMIT = 6000;

interface Turn {
  /** The bytes that it adds. */
  readonly output: Buffer | undefined;
  /** What it counts against the lookahead. */
  readonly byteCount: number;
  readonly entryName: string | undefined;
  readonly step: Step | undefined;
  isReady: boolean;
}

class TurnQueue implements Pipeline {
  readonly name: string;
  entryName?: string;
  readonly #codec: Codec;
  readonly #staged: Buffer;
  readonly #cancellation: Cancellation;
  readonly #onIdle: () => void;
  readonly #turns: Turn[] = [];
  readonly #encoded = new Buffer();
  #byteCount = 0;
  #isRunning = false;
  #wake = ignore;

  constructor(codec: Codec, staged: Buffer, cancellation: Cancellation, onIdle: () => void) {
    this.name = codec.name;
    this.#codec = codec;
    this.#staged = staged;
    this.#cancellation = cancellation;
    this.#onIdle = onIdle;
    // A wait for nothing ends only with the cancel.
    Promise.resolve(cancellation.race(new Promise(ignore))).catch(() => this.#release());
  }

  /** Starts on a stretch once there is room for it. */
  deflate(stretch: Stretch, level: number): Awaitable<void> {
    const byteCount = stretch.to - stretch.from;
    if (!this.#hasRoom(byteCount)) return this.#nextTurn().then(() => this.deflate(stretch, level));
    const output = new Buffer();
    const turn = this.#enqueue(output, byteCount);
    Promise.resolve(this.#codec.deflate(stretch, level, output, this.#cancellation)).then(
      () => {
        turn.isReady = true;
        if (this.#cancellation.isCancelled) output.clear();
        else if (turn === this.#turns[0]) void this.#run();
      },
      (error) => {
        output.clear();
        this.#fail(turn, error);
      },
    );
  }

  commit(step: Step): Awaitable<void> {
    if (!this.#hasRoom(0)) return this.#nextTurn().then(() => this.commit(step));
    const turn = this.#enqueue(this.#staged.size > 0 ? new Buffer() : undefined, 0, step);
    if (turn === this.#turns[0]) void this.#run();
  }

  async drain(): Promise<void> {
    while (this.#turns.length > 0) await this.#nextTurn();
    this.#cancellation.check();
  }

  #hasRoom(byteCount: number): boolean {
    this.#cancellation.check();
    const { length } = this.#turns;
    const total = this.#byteCount + this.#staged.size + byteCount;
    return length === 0 || (length < TURN_LIMIT && total <= (this.#codec.lookahead ?? 0));
  }

  async #nextTurn(): Promise<void> {
    await this.#cancellation.race(new Promise<void>((resolve) => (this.#wake = resolve)));
  }

  #enqueue(output: Buffer | undefined, inputSize: number, step?: Step): Turn {
    const byteCount = this.#staged.size + inputSize;
    const turn = { output: output?.write(this.#staged), byteCount, entryName: this.entryName, step, isReady: !!step };
    this.#byteCount += byteCount;
    this.#turns.push(turn);
    return turn;
  }

  /** Never rejects. A turn stays in the queue until its step has ended, so a slow output holds up the input. */
  async #run(): Promise<void> {
    if (this.#isRunning) return;
    this.#isRunning = true;
    let turn!: Turn;
    try {
      while (this.#turns[0]?.isReady && !this.#cancellation.isCancelled) {
        turn = this.#turns[0];
        if (turn.output) this.#encoded.write(turn.output);
        const stepping = turn.step?.(this.#encoded);
        if (isPromise(stepping)) await stepping;
        this.#cancellation.check();
        this.#turns.shift();
        this.#byteCount -= turn.byteCount;
        this.#wake();
        this.#wake = ignore;
      }
      this.#onIdle();
    } catch (error) {
      this.#fail(turn, error);
    }
    this.#isRunning = false;
  }

  #fail({ entryName }: Turn, error: unknown): void {
    if (this.#cancellation.isCancelled) return;
    this.#cancellation.cancel(entryName === undefined ? error : new ZipEntryError(entryName, error));
  }

  #release(): void {
    for (const { output } of this.#turns.splice(0)) output?.clear();
    this.#encoded.clear();
  }
}

/** Returns `codec`, whose `lookahead` the writers will now use. */
export function withLookahead<T extends Codec>(codec: T): T {
  const openPipeline: Codec['openPipeline'] = (...parameters) => new TurnQueue(codec, ...parameters);
  return Object.assign(codec, { openPipeline });
}
