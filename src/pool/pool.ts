import { checkInteger, wrongType } from '../arguments.js';
import { InvalidStateError } from '../errors.js';
import { type Engine, SEGMENT_SIZE, startEngine } from './engine.js';

/** How to set up the pool. */
export interface PoolOptions {
  /** Bytes of segments, rounded up to whole ones: at most 1 GiB. The default is 32 MiB. */
  capacity?: number;
  /** By default `'wasm'` where it is allowed, and `'js'` elsewhere. Naming `'wasm'` makes a refusal an error. */
  engine?: 'wasm' | 'js';
}

/** What the pool runs on, and how full it is. */
export interface PoolStats {
  engine: 'wasm' | 'js';
  /** Bytes of segments in the pool's memory. */
  capacity: number;
  /** Bytes of those segments that are in use. Overflow to the JS heap is not counted. */
  used: number;
}

const MAXIMUM_CAPACITY = 2 ** 30;

let capacity = 32 * 2 ** 20;
let engineName: PoolOptions['engine'];
let engine: Engine | undefined;
let inUse = false;

function start(): Engine {
  return (engine ??= startEngine(Math.ceil(capacity / SEGMENT_SIZE), engineName));
}

/** The engine, which is fixed from the first call on. */
export function useEngine(): Engine {
  // An engine that fails to start is not in use, so another can still be configured.
  const started = engine ?? start();
  inUse = true;
  return started;
}

/** The one pool of segments that every `Buffer` draws on. It starts by itself. */
export const pool = {
  /** What the pool runs on, and how full it is. */
  stats(): PoolStats {
    const { wasm, segmentCount, allocator } = start();
    return {
      engine: wasm ? 'wasm' : 'js',
      capacity: segmentCount * SEGMENT_SIZE,
      used: allocator.usedCount() * SEGMENT_SIZE,
    };
  },

  /** Changes the pool's size or engine. Call it before the first byte is written anywhere. */
  configure(options: PoolOptions): void {
    if (typeof options !== 'object' || options === null) throw wrongType('options', 'an object', options);
    const { capacity: newCapacity = capacity, engine: newName = engineName } = options;
    checkInteger('capacity', newCapacity, 0, MAXIMUM_CAPACITY);
    if (![undefined, 'wasm', 'js'].includes(newName)) throw wrongType('engine', "'wasm' or 'js'", newName);
    if (inUse) throw new InvalidStateError('pool.configure() must be called before the pool is first used');
    capacity = newCapacity;
    engineName = newName;
    engine = undefined;
  },
};
