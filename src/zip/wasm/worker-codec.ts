import { checkInteger, wrongType } from '../../arguments.js';
import type { Codec } from '../codec/codec.js';
import { withLookahead } from '../codec/pipeline.js';
import { wasmCodec } from './wasm-codec.js';
import { BATCH_SIZE } from './worker-batch.js';
import { WorkerPool } from './worker-pool.js';

// Past this, the thread that reads the input and computes its checksum cannot keep more workers fed.
const MAXIMUM_DEFAULT_WORKER_COUNT = 8;
const MAXIMUM_WORKER_COUNT = 64;
// More than a worker holds, since finished blocks wait for slower ones before them.
const BATCHES_AHEAD_PER_WORKER = 3;

/** The options of `workerCodec`. */
export interface WorkerCodecOptions {
  /** The most workers to run at once, from 1 to 64. By default, one for each core, up to 8. */
  workerCount?: number;
}

/**
 * `wasmCodec` in Web Workers: the same bytes, on every core and off the calling thread. Workers start when there is
 * work and end when there is none, so there is nothing to close. Where they cannot start, the calling thread works.
 *
 * @example zipStream(entries, { codec: workerCodec() })
 */
export function workerCodec(options: WorkerCodecOptions = {}): Codec {
  if (typeof options !== 'object' || !options) throw wrongType('options', 'an object', options);
  const coreCount = globalThis.navigator?.hardwareConcurrency || 2;
  const { workerCount = Math.min(coreCount, MAXIMUM_DEFAULT_WORKER_COUNT) } = options;
  checkInteger('workerCount', workerCount, 1, MAXIMUM_WORKER_COUNT);
  // No pool at all here: its timer would keep Node alive, and workerd lets no request finish another's work.
  if (typeof Worker !== 'function') return wasmCodec;

  const pool = new WorkerPool(workerCount);
  return withLookahead<Codec>({
    name: 'worker',
    lookahead: workerCount * BATCHES_AHEAD_PER_WORKER * BATCH_SIZE,
    deflate: (stretch, level, output, cancellation) => pool.deflate(stretch, level, output, cancellation),
  });
}
