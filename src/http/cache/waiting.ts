import { ignore } from '../../io/promises.js';
import { startTimer } from '../../io/timer.js';

const PATIENCE_MILLIS = 2000;
const IDLE_MILLIS = 60_000;

const lastTurns = new Map<string, Promise<void>>();

/**
 * Runs `task` after earlier ones of that name, in this realm and, where Web Locks exist, in the origin. Unlike a lock it
 * gives up waiting, since a frozen tab or an ended Workers request never finishes. Overlap costs a miss at worst.
 */
export async function inTurn<T>(name: string, task: () => Promise<T>): Promise<T> {
  const previous = lastTurns.get(name);
  let finish!: () => void;
  const turn = new Promise<void>((resolve) => (finish = resolve));
  lastTurns.set(name, turn);
  const locks = globalThis.navigator?.locks as LockManager | undefined;
  try {
    if (previous || locks) {
      await new Promise<void>((start) => {
        void turn.then(startTimer(PATIENCE_MILLIS, start));
        const hold = (): Promise<void> => (start(), turn);
        const acquire = async (): Promise<unknown> =>
          locks ? locks.request(`millrace-http-cache:${name}`, hold) : hold();
        (previous ?? Promise.resolve()).then(acquire).catch(() => start());
      });
    }
    return await task();
  } finally {
    finish();
    if (lastTurns.get(name) === turn) lastTurns.delete(name);
  }
}

/** Calls `onIdle` when a body has gone unread for long, without keeping a process alive. Returns what stops it. */
export function whenIdle(onIdle: () => void): () => void {
  const timer = setTimeout(onIdle, IDLE_MILLIS);
  (timer as { unref?: () => void }).unref?.();
  return () => clearTimeout(timer);
}

/** What is under way in a cache, so that closing it leaves nothing open or running. */
export class Activity {
  isClosed = false;
  /** Each releases a file or stops a request. */
  readonly releases = new Set<() => unknown>();
  readonly #tasks = new Set<Promise<unknown>>();

  /** Makes `close` wait for `task`, and returns it. Its rejection need not be observed. */
  track<T>(task: Promise<T>): Promise<T> {
    const settled: Promise<unknown> = task.then(ignore, ignore).then(() => this.#tasks.delete(settled));
    this.#tasks.add(settled);
    return task;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.allSettled([...this.releases].map((release) => release()));
    while (this.#tasks.size > 0) await Promise.all(this.#tasks);
  }
}
