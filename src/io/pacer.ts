import type { Awaitable } from '../closeable.js';

// With one more step of work on top, a task stays well under the 50 ms at which a page feels stuck.
const TASK_BUDGET_MILLIS = 12;

// Shared by all jobs, since many short ones in a row block a page as much as one long one.
let taskStartedAt = 0;

/** Call between steps of long work. Lets the event loop turn when this task has had its share of time. */
export function pace(): Awaitable<void> {
  return performance.now() - taskStartedAt < TASK_BUDGET_MILLIS ? undefined : nextTask();
}

/** Lets the event loop turn. A background tab slows timers and stops animation frames, but holds no message back. */
export function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    const resume = (): void => {
      taskStartedAt = performance.now();
      resolve();
    };
    if (typeof document === 'undefined' && typeof setImmediate === 'function') {
      setImmediate(resume);
    } else if (typeof MessageChannel === 'function') {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => {
        port1.close();
        resume();
      };
      port2.postMessage(0);
    } else {
      setTimeout(resume);
    }
  });
}
