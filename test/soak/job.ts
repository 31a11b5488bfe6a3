import assert from 'node:assert/strict';
import { setMaxListeners } from 'node:events';
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { firstDifference } from '../support/data.js';
import { Random } from '../support/deflate/generators.js';

/** Patience counts the time that the process has nothing to do, so a busy machine does not use it up. */
const IDLE_PATIENCE_MILLIS = 20_000;
/** For a job that spins, or one that is stuck while the others keep the process busy. */
const PATIENCE_MILLIS = 240_000;

function startPatience() {
  const start = performance.eventLoopUtilization();
  return () => {
    const { idle, active } = performance.eventLoopUtilization(start);
    return idle > IDLE_PATIENCE_MILLIS || idle + active > PATIENCE_MILLIS;
  };
}

/** Fails if `promise` never settles. */
export function inTime<T>(promise: Promise<T>, subject: string) {
  const isOver = startPatience();
  let timer;
  const late = new Promise<never>((_, reject) => {
    timer = setInterval(() => isOver() && reject(new Error(`${subject} never settled`)), 1000);
  });
  return Promise.race([promise, late]).finally(() => clearInterval(timer));
}

/** Waits for clean-up that may follow a rejection, and fails if it never comes. */
export async function until(isDone: () => boolean, complaint: string | (() => string)) {
  const isOver = startPatience();
  while (!isDone()) {
    if (isOver()) throw new Error(typeof complaint === 'string' ? complaint : complaint());
    await sleep(2);
  }
}

/** The failure that the soak puts into an input, an output or a file system. */
export class InjectedError extends Error {}

const isCausedBy = (error, cause) => error != null && (error === cause || isCausedBy(error.cause, cause));

/**
 * One job's choices, and the trouble that it meets. Whatever the library calls back counts a step. The seed says at
 * which step, if any, the job fails, sticks or is cancelled.
 */
export class Job {
  readonly random: Random;
  readonly notes: string[] = [];
  readonly signal: AbortSignal;
  /** Whether a server, an archive or a peer is to misbehave. */
  readonly meetsDamage: boolean;
  outcome = 'succeeded';
  checkedByteCount = 0;
  readonly #controller = new AbortController();
  readonly #pauses: Random;
  readonly #open = new Set<{ label: string }>();
  readonly #plan;
  #stepCount = 0;
  #injected: Error | undefined;
  #isArmed = false;

  constructor(readonly seed: number) {
    const random = (this.random = new Random(Math.imul(seed, 0x85ebca6b) ^ (seed >>> 7)));
    this.#pauses = new Random(~seed);
    this.signal = this.#controller.signal;
    // Each open entry of an archive listens, and a job may read dozens at once.
    setMaxListeners(100, this.signal);
    this.meetsDamage = this.chance(3);
    const cancel = random.pick(['never', 'never', 'never', 'never', 'step', 'stuck', 'time']);
    this.#plan = { cancel, cancelAt: random.size(40), failAt: this.chance(3) ? random.size(40) : 0 };
  }

  /** True one time in `count`. */
  chance(count: number) {
    return this.random.between(1, count) === 1;
  }

  /** One of the values of `choices`, whose name is noted for a report. */
  choose<T>(choices: Record<string, T>) {
    const name = this.random.pick(Object.keys(choices));
    this.notes.push(name);
    return choices[name];
  }

  /** Some content: mostly small, and often past the sizes at which the library changes its ways. */
  bytes(most = 700_000) {
    const { random } = this;
    const size = this.chance(4) ? random.between(0, this.chance(25) ? most * 4 : most) : random.size(most) - 1;
    return new Uint8Array(random.anything(size));
  }

  /** May pause, fail or cancel. One that `canStick` may never return, as with a peer that has gone silent. */
  async step(site: string, canStick = false) {
    if (!this.#isArmed) return;
    const { cancel, cancelAt, failAt } = this.#plan;
    const count = ++this.#stepCount;
    if (count === cancelAt && cancel === 'step') this.#cancel(site);
    if (count === cancelAt && cancel === 'stuck') {
      void turn().then(() => this.#cancel(`stuck ${site}`));
      if (canStick) await new Promise(() => {});
    }
    const pause = this.#pauses.between(0, 30);
    if (pause < 6) await (pause === 0 ? sleep(1) : turn());
    if (count !== failAt || !this.#isArmed) return;
    this.notes.push(`failure in ${site}`);
    throw (this.#injected = new InjectedError(`Injected into ${site}`));
  }

  /** Records something that the library must release, and gives the function that says it has. */
  opened(label: string) {
    const entry = { label };
    this.#open.add(entry);
    return () => void this.#open.delete(entry);
  }

  /** Runs `action` amid the trouble, and gives whether it succeeded. A failure must have a cause that it met. */
  async attempt(action: () => Promise<unknown>, isExpected: (error) => boolean = () => false) {
    const { cancel, cancelAt } = this.#plan;
    const timer = cancel === 'time' ? setTimeout(() => this.#cancel('time'), cancelAt) : undefined;
    this.#isArmed = true;
    try {
      await action();
      return true;
    } catch (error) {
      const isCancelled = this.signal.aborted && error === this.signal.reason;
      const isInjected = this.#injected && isCausedBy(error, this.#injected);
      if (error instanceof assert.AssertionError || !(isCancelled || isInjected || isExpected(error))) throw error;
      this.outcome = isCancelled ? 'cancelled' : 'failed';
      return false;
    } finally {
      this.#isArmed = false;
      clearTimeout(timer);
    }
  }

  /** Fails unless the bytes are the model's. */
  check(actual: Uint8Array, expected: Uint8Array, label: string) {
    if (Buffer.compare(actual, expected) !== 0) {
      const offset = firstDifference(actual, expected);
      assert.fail(`${label} has ${actual.length} bytes for ${expected.length}, and differs at ${offset}`);
    }
    this.checkedByteCount += actual.length;
  }

  /** Waits until all that was opened is released. */
  finish() {
    return until(() => this.#open.size === 0, 'Something was left open');
  }

  get openLabels() {
    return [...this.#open].map(({ label }) => label);
  }

  #cancel(site: string) {
    this.notes.push(`cancel in ${site}`);
    this.#controller.abort(new Error('Cancelled by the soak'));
  }
}

/** Whether an error has one of these codes. */
export const hasCode = (error, ...codes: string[]) => codes.includes(error?.code);
