import { checkInteger, wrongType } from '../arguments.js';
import type { Awaitable } from '../closeable.js';
import { type Filter, FilterSink, FilterSource } from './filter.js';
import type { Input } from './input.js';
import type { Sink } from './sink.js';
import type { Source } from './source.js';

/** The pace of a `Throttler`. */
export interface ThrottlerOptions {
  /** The sustained rate. The default, 0, means no limit. */
  bytesPerSecond?: number;
  /** How many bytes a stream that must wait waits for, if it wants as many. The default is 8 KiB. */
  waitByteCount?: number;
  /** The most that may pass at once after a quiet spell. The default is 256 KiB. */
  maxByteCount?: number;
}

interface Demand {
  byteCount: number;
  grant(byteCount: number): void;
}

// A longer delay overflows, and fires at once.
const MAXIMUM_DELAY_MILLIS = 2 ** 31 - 1;

/** Limits the combined rate of any number of sources and sinks, which take turns. */
export class Throttler {
  #bytesPerSecond = 0;
  #waitByteCount = 8 * 1024;
  #maxByteCount = 256 * 1024;
  /** How many bytes could pass at `#countedAtMillis`. */
  #allowance = Infinity;
  #countedAtMillis = 0;
  /** In order of arrival. The timer runs exactly while there are any. */
  readonly #demands = new Set<Demand>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(options: ThrottlerOptions = {}) {
    // A bare number would otherwise pass for no limit.
    if (typeof options !== 'object' || options === null) throw wrongType('options', 'an object', options);
    this.bytesPerSecond(options.bytesPerSecond ?? 0, options.waitByteCount, options.maxByteCount);
  }

  /** Changes the pace, also for the streams that wait. 0 means no limit. A count that is left out stays as it is. */
  bytesPerSecond(bytesPerSecond: number, waitByteCount?: number, maxByteCount: number = this.#maxByteCount): void {
    checkInteger('bytesPerSecond', bytesPerSecond);
    checkInteger('maxByteCount', maxByteCount, 1);
    waitByteCount ??= Math.min(this.#waitByteCount, maxByteCount);
    checkInteger('waitByteCount', waitByteCount, 1, maxByteCount);
    this.#accrue();
    this.#bytesPerSecond = bytesPerSecond;
    this.#waitByteCount = waitByteCount;
    this.#maxByteCount = maxByteCount;
    this.#serve();
  }

  /** A source that gives the bytes of `input` at this pace. */
  source(input: Input): Source & AsyncDisposable {
    return new FilterSource(input, this.#filter());
  }

  /** A sink that writes to `output` at this pace. */
  sink(output: WritableStream<Uint8Array> | Sink): Sink & AsyncDisposable {
    return new FilterSink(output, this.#filter());
  }

  #filter(): Filter {
    let demand: Demand;
    return {
      admit: (byteCount): Awaitable<number> => {
        if (this.#bytesPerSecond === 0) return byteCount;
        return new Promise((grant) => {
          this.#demands.add((demand = { byteCount, grant }));
          this.#serve();
        });
      },
      cancel: () => {
        if (this.#demands.delete(demand)) this.#serve();
      },
    };
  }

  #accrue(): void {
    const now = performance.now();
    const earned = ((now - this.#countedAtMillis) * this.#bytesPerSecond) / 1000;
    this.#allowance = this.#bytesPerSecond === 0 ? Infinity : Math.min(this.#allowance + earned, this.#maxByteCount);
    this.#countedAtMillis = now;
  }

  #serve(): void {
    clearTimeout(this.#timer);
    this.#accrue();
    for (const demand of this.#demands) {
      const shortfall = Math.min(demand.byteCount, this.#waitByteCount) - this.#allowance;
      if (shortfall > 0) {
        const delayMillis = Math.ceil((shortfall * 1000) / this.#bytesPerSecond);
        this.#timer = setTimeout(() => this.#serve(), Math.min(delayMillis, MAXIMUM_DELAY_MILLIS));
        return;
      }
      const byteCount = Math.min(demand.byteCount, Math.floor(this.#allowance));
      this.#allowance -= byteCount;
      this.#demands.delete(demand);
      demand.grant(byteCount);
    }
  }
}
