/**
 * Runs in a page. Lists each Web Worker that it starts in `window.workers`, with `replyCount` (finished batches) and
 * `isTerminated`. `window.onBatch(worker, message)`, if set, runs before a batch is posted. `window.workerPrelude`, if
 * set, is script that a new worker runs before its own.
 */
export function observeWorkers() {
  window.workers = [];
  window.Worker = class extends Worker {
    replyCount = 0;
    isTerminated = false;

    constructor(url, options) {
      const script = `${window.workerPrelude}; importScripts(${JSON.stringify(url)})`;
      super(window.workerPrelude ? URL.createObjectURL(new Blob([script])) : url, options);
      window.workers.push(this);
      this.addEventListener('message', ({ data }) => data.sizes && this.replyCount++);
    }

    postMessage(message, transfer) {
      if (message.slots) window.onBatch?.(this, message);
      super.postMessage(message, transfer);
    }

    terminate() {
      this.isTerminated = true;
      super.terminate();
    }
  };
}
