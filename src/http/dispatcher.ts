import { checkInteger } from '../arguments.js';
import { ignore } from '../io/promises.js';
import type { Call } from './call.js';
import { runCallback } from './events.js';
import { isWorkerd } from './runtime.js';
import { checkCallback } from './callbacks.js';

/** The options of a `Dispatcher`. */
export interface DispatcherOptions {
  /** How many enqueued calls run at once. Default: 64. */
  maxRequests?: number;
  /** How many of them may be for one host name. Default: 5. */
  maxRequestsPerHost?: number;
  /** Runs whenever the last call has finished. */
  onIdle?: (() => unknown) | undefined;
}

interface Entry {
  readonly call: Call;
  /** Only an enqueued call has one. */
  host: Host | undefined;
  /** Its place in the order of arrival. */
  readonly number: number;
  /** Lets the call go on. */
  start: () => void;
  aliveAtMillis: number;
  timer?: ReturnType<typeof setTimeout>;
}

interface Host {
  readonly name: string;
  readonly queue: Set<Entry>;
  runningCount: number;
}

// When a request in Workers ends, its timers stop and its promises never settle. So there each call shows by a timer of
// its own that it lives. The same timer starts a queued call, which must not run in the request that made room for it.
const FASTEST_BEAT_MILLIS = 5;
const SLOWEST_BEAT_MILLIS = 250;
const DEAD_AFTER_MILLIS = 1500;

/** Limits how many enqueued calls run at once. Calls made by `execute` and `fetch` are counted, but never wait. */
export class Dispatcher {
  /** Runs whenever the last call has finished. */
  onIdle: (() => unknown) | undefined;
  #maxRequests = 64;
  #maxRequestsPerHost = 5;
  readonly #running = new Set<Entry>();
  readonly #queued = new Set<Entry>();
  readonly #hosts = new Map<string, Host>();
  readonly #needsBeats = isWorkerd();
  #admittedCount = 0;
  #nextNumber = 0;
  #lastAdmittedNumber = 0;
  #sweptAtMillis = 0;

  constructor({ maxRequests = 64, maxRequestsPerHost = 5, onIdle }: DispatcherOptions = {}) {
    checkCallback('onIdle', onIdle);
    this.maxRequests = maxRequests;
    this.maxRequestsPerHost = maxRequestsPerHost;
    this.onIdle = onIdle;
  }

  /** How many enqueued calls run at once. Lowering it stops none that runs. */
  get maxRequests(): number {
    return this.#maxRequests;
  }

  set maxRequests(count: number) {
    if (count !== Infinity) checkInteger('maxRequests', count, 1);
    this.#maxRequests = count;
    this.#admit();
  }

  /** How many enqueued calls run at once for one host name, whatever the port. */
  get maxRequestsPerHost(): number {
    return this.#maxRequestsPerHost;
  }

  set maxRequestsPerHost(count: number) {
    if (count !== Infinity) checkInteger('maxRequestsPerHost', count, 1);
    this.#maxRequestsPerHost = count;
    this.#admit();
  }

  /** How many calls wait for their response or, if enqueued, for their callback to finish. */
  get runningCallCount(): number {
    this.#sweep();
    return this.#running.size;
  }

  /** How many enqueued calls wait for their turn. */
  get queuedCallCount(): number {
    this.#sweep();
    return this.#queued.size;
  }

  /** Cancels every call that is queued or running. */
  cancelAll(reason?: unknown): void {
    for (const { call } of [...this.#queued, ...this.#running]) call.cancel(reason);
  }

  /** @internal Counts a call that does not wait. */
  track(call: Call): { release(): void } {
    const entry = this.#newEntry(call, undefined);
    this.#running.add(entry);
    return { release: () => this.#release(entry) };
  }

  /** @internal Queues a call. It must release its slot, whether or not its turn came. */
  enqueue(call: Call): { turn: Promise<void>; release(): void } {
    const entry = this.#newEntry(call, this.#hostOf(call));
    const turn = new Promise<void>((resolve) => (entry.start = resolve));
    this.#queue(entry);
    // This is the call's own request, so it need not wait for a beat.
    this.#startIfAdmitted(entry);
    return { turn, release: () => this.#release(entry) };
  }

  #hostOf({ url }: Call): Host {
    let name = '';
    try {
      name = new URL(url, globalThis.location?.href).hostname;
    } catch {
      // The call fails when it runs, with the platform's error.
    }
    const host = this.#hosts.get(name) ?? { name, queue: new Set(), runningCount: 0 };
    this.#hosts.set(name, host);
    return host;
  }

  #newEntry(call: Call, host: Host | undefined): Entry {
    const entry = { call, host, number: host ? this.#nextNumber++ : 0, start: ignore, aliveAtMillis: 0 };
    if (this.#needsBeats) this.#scheduleBeat(entry);
    return entry;
  }

  #queue(entry: Entry): void {
    entry.host?.queue.add(entry);
    this.#queued.add(entry);
    if (entry.host && entry.host.runningCount < this.#maxRequestsPerHost) this.#admit();
  }

  /** Starts the oldest calls that have room. It looks at hosts, not calls, so a long queue for one host costs nothing. */
  #admit(): void {
    while (this.#admittedCount < this.#maxRequests && this.#queued.size > 0) {
      const entry = this.#oldestWithRoom();
      if (!entry?.host) return;
      entry.host.queue.delete(entry);
      entry.host.runningCount++;
      this.#queued.delete(entry);
      this.#running.add(entry);
      this.#admittedCount++;
      this.#lastAdmittedNumber = entry.number;
      if (!this.#needsBeats) entry.start();
    }
  }

  #oldestWithRoom(): Entry | undefined {
    const hasRoom = (host?: Host): boolean => !!host && host.runningCount < this.#maxRequestsPerHost;
    let [oldest]: Iterable<Entry | undefined> = this.#queued;
    if (hasRoom(oldest?.host)) return oldest;
    oldest = undefined;
    for (const host of this.#hosts.values()) {
      const [first] = hasRoom(host) ? host.queue : [];
      if (first && first.number < (oldest?.number ?? Infinity)) oldest = first;
    }
    return oldest;
  }

  #release(entry: Entry): void {
    if (this.#needsBeats) clearTimeout(entry.timer);
    if (this.#remove(entry)) this.#afterRemoval();
  }

  #remove(entry: Entry): boolean {
    const wasRunning = this.#running.delete(entry);
    if (!wasRunning && !this.#queued.delete(entry)) return false;
    const { host } = entry;
    if (!host) return true;
    host.queue.delete(entry);
    if (wasRunning) {
      host.runningCount--;
      this.#admittedCount--;
    }
    if (host.runningCount + host.queue.size === 0) this.#hosts.delete(host.name);
    return true;
  }

  #afterRemoval(): void {
    this.#admit();
    if (this.onIdle && this.#running.size + this.#queued.size === 0) void runCallback(() => this.onIdle?.());
  }

  #scheduleBeat(entry: Entry): void {
    entry.aliveAtMillis = Date.now();
    // A call far down the queue need not look often.
    const distance = entry.host && !this.#running.has(entry) ? entry.number - this.#lastAdmittedNumber : Infinity;
    const delayMillis = Math.min(Math.max(distance, FASTEST_BEAT_MILLIS), SLOWEST_BEAT_MILLIS);
    entry.timer = setTimeout(() => this.#beat(entry), delayMillis);
  }

  #beat(entry: Entry): void {
    entry.aliveAtMillis = Date.now();
    // It was taken for dead while the isolate was busy.
    if (entry.host && !this.#running.has(entry) && !this.#queued.has(entry) && entry.start !== ignore) {
      entry.host = this.#hostOf(entry.call);
      this.#queue(entry);
    }
    this.#sweep();
    this.#startIfAdmitted(entry);
    this.#scheduleBeat(entry);
  }

  #startIfAdmitted(entry: Entry): void {
    if (!this.#running.has(entry)) return;
    entry.start();
    entry.start = ignore;
  }

  /** Drops the calls of requests that have ended. */
  #sweep(): void {
    if (!this.#needsBeats) return;
    const now = Date.now();
    if (now - this.#sweptAtMillis < SLOWEST_BEAT_MILLIS) return;
    this.#sweptAtMillis = now;
    const dead = [...this.#queued, ...this.#running].filter((entry) => now - entry.aliveAtMillis > DEAD_AFTER_MILLIS);
    for (const entry of dead) this.#remove(entry);
    if (dead.length > 0) this.#afterRemoval();
  }
}
