import code from 'wasm:deflate';
import { compile, PAGE_SIZE } from '../../pool/instantiate.js';
import { INPUT, MEMORY_SIZE, OUTPUT } from './layout.js';
import type { Batch } from './worker-batch.js';
import { type Order, type Reply, type Setup, WORKER_SCRIPT } from './worker-script.js';

// A worker that is closed or killed fires no event, so only silence shows it. Silence is counted in ticks and not by
// the clock: a frozen tab, a sleeping machine or a blocked page makes one late tick, and a throttled tab slow ones.
const MAXIMUM_SILENT_TICKS = 15;

let module: WebAssembly.Module | undefined;

/** What a thread tells its pool. */
export interface ThreadListener {
  /** It can take a batch: it has started, or has finished one and gives back its buffer. */
  onRoom(buffer?: ArrayBuffer): void;
  onDeath(thread: WorkerThread, cause: unknown): void;
}

/** One Web Worker that compresses batches, in the order in which they are sent. */
export class WorkerThread {
  /** The batches that it holds, oldest first. */
  readonly batches: Batch[] = [];
  /** Whether it has shown that it can work. Until then it must get no batch, which could not be had back. */
  isReady = false;
  readonly #listener: ThreadListener;
  readonly #worker: Worker;
  readonly #url: string;
  #silentTickCount = 0;

  /** Throws where WASM or workers are refused outright. */
  constructor(listener: ThreadListener) {
    module ??= compile(code);
    this.#listener = listener;
    this.#url = URL.createObjectURL(new Blob([WORKER_SCRIPT], { type: 'text/javascript' }));
    const pageCount = Math.ceil(MEMORY_SIZE / PAGE_SIZE);
    let worker: Worker | undefined;
    try {
      this.#worker = worker = new Worker(this.#url, { name: 'millrace-deflate' });
      worker.postMessage({ module, pageCount, input: INPUT, output: OUTPUT } satisfies Setup);
    } catch (error) {
      worker?.terminate();
      URL.revokeObjectURL(this.#url);
      throw error;
    }
    worker.onmessage = ({ data }: MessageEvent<Reply>) => this.#receive(data);
    worker.onmessageerror = () => this.#die(new Error('Its answer could not be read'));
    worker.onerror = (event) => {
      // Otherwise the page would see it as an uncaught error as well.
      event.preventDefault();
      this.#die(new Error(event.message || 'It reported an error'));
    };
  }

  /** Hands over a batch and its buffer. */
  send(batch: Batch): void {
    const { buffer, slots } = batch;
    this.batches.push(batch);
    try {
      this.#worker.postMessage({ buffer, slots } satisfies Order, [buffer]);
    } catch (error) {
      this.#die(error);
    }
  }

  /** Call about once a second. */
  tick(): void {
    const owesAnswer = !this.isReady || this.batches.length > 0;
    if (owesAnswer && ++this.#silentTickCount > MAXIMUM_SILENT_TICKS) this.#die(new Error('It stopped answering'));
  }

  /** Ends the worker. The listener hears no more. */
  terminate(): void {
    this.#worker.onmessage = this.#worker.onmessageerror = null;
    this.#worker.onerror = (event) => event.preventDefault();
    this.#worker.terminate();
    URL.revokeObjectURL(this.#url);
  }

  #receive(reply: Reply): void {
    this.#silentTickCount = 0;
    if (!this.isReady) {
      this.isReady = true;
      return this.#listener.onRoom();
    }
    try {
      this.batches[0].deliver(reply);
    } catch (error) {
      return this.#die(error);
    }
    this.batches.shift();
    this.#listener.onRoom(reply.buffer);
  }

  #die(cause: unknown): void {
    this.terminate();
    this.#listener.onDeath(this, cause);
  }
}
