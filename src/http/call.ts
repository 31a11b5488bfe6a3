import { wrongType } from '../arguments.js';
import { InvalidStateError, TimeoutError } from '../errors.js';
import { ignore } from '../io/promises.js';
import { startTimer } from '../io/timer.js';
import { emit, runCallback } from './events.js';
import { followUp } from './follow-up.js';
import type { Job, Send } from './job.js';
import { isPlain, sendPlain, sendToNetwork } from './network.js';
import { checkFunction } from './callbacks.js';
import { observe } from './observe.js';
import { firstRequest, type Plan } from './plan.js';
import { isRedirect } from './redirect.js';
import { discard, NO_BODY_STATUSES, withBody } from './response.js';
import { isBrowser, isWorkerd } from './runtime.js';
import { watchSignal } from './signals.js';
import { runChain } from './stages.js';
import { watchStream } from './watch-stream.js';

/** Gets the outcome of an enqueued call: exactly one of its methods runs, once. */
export interface Callback {
  /** Runs for any status. The call keeps its place in the dispatcher until the promise that this returns settles. */
  onResponse(response: Response, call: Call): unknown;
  onFailure(error: unknown, call: Call): unknown;
}

/** Stops watching a caller's signal when a body that the client does not wrap is gone. */
let unwatchedBodies: FinalizationRegistry<() => void> | undefined;

/** One request, with its follow-ups and its response. It runs once. `HttpClient.newCall` makes it. */
export class Call {
  readonly #plan: Plan;
  readonly #controller = new AbortController();
  /** A signal is the main cost that a plain call adds to fetch, so one that nothing can cancel goes without. */
  readonly #needsSignal: boolean;
  #isExecuted = false;
  #cancellation: { reason: unknown } | undefined;
  /** Ends the wait that the call is in: for its turn, its response or its callback. */
  #interrupt: (reason: unknown) => void = ignore;
  #stopWatching = ignore;
  #stopTimer = ignore;

  /** Calls come from `client.newCall`. */
  constructor(...unavailable: never);
  /** @internal `isReachable` is false if nobody holds the call or its dispatcher. */
  constructor(plan: Plan, isReachable?: boolean);
  constructor(plan: Plan, isReachable = true) {
    this.#needsSignal = isReachable || !!plan.signal || plan.settings.callTimeoutMillis !== Infinity;
    this.#plan = plan;
  }

  /** The URL that was asked for, resolved against `baseUrl`. */
  get url(): string {
    return this.#plan.url;
  }

  /** Whether `execute` or `enqueue` has been called. */
  get isExecuted(): boolean {
    return this.#isExecuted;
  }

  /** Whether the call was ended by `cancel`, its signal or the call timeout. */
  get isCancelled(): boolean {
    return this.#cancellation !== undefined;
  }

  /** Starts the call at once, and gives the response when its headers have come. */
  async execute(): Promise<Response> {
    this.#claim();
    const slot = this.#plan.settings.dispatcher.track(this);
    try {
      return await this.#run();
    } finally {
      slot.release();
    }
  }

  /** Starts the call when the dispatcher has room for it. */
  enqueue(callback: Callback): void {
    if (typeof callback !== 'object' || !callback) throw wrongType('callback', 'an object', callback);
    for (const name of ['onResponse', 'onFailure'] as const) checkFunction(name, callback[name]);
    this.#claim();
    void this.#runEnqueued(callback);
  }

  /** Fails the call, or the rest of its body, with `reason`: by default an `AbortError`. */
  cancel(reason: unknown = new DOMException('The call was cancelled', 'AbortError')): void {
    if (this.#cancellation) return;
    this.#cancellation = { reason };
    this.#interrupt(reason);
    this.#abort();
  }

  /** A new call with the same arguments, which has not run. */
  clone(): Call {
    return new Call(this.#plan);
  }

  #abort(): void {
    try {
      if (this.#cancellation) this.#controller.abort(this.#cancellation.reason);
    } catch {
      // Workers refuse this from another request. The call tries again when it resumes, in its own.
    }
  }

  #claim(): void {
    if (this.#isExecuted) throw new InvalidStateError('The call has already been executed. Use clone() to repeat it');
    const { signal } = this.#plan;
    if (signal && typeof signal.addEventListener !== 'function') throw wrongType('signal', 'an AbortSignal', signal);
    this.#isExecuted = true;
    if (signal) this.#stopWatching = watchSignal(signal, (reason) => this.cancel(reason));
  }

  /** Gives the outcome of `work`, or rejects as soon as the call is cancelled. */
  #race<T>(work: Promise<T>, onLate: (value: T) => void = ignore): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      if (this.#cancellation) reject(this.#cancellation.reason);
      work.then((value) => (this.#cancellation ? onLate(value) : resolve(value)), reject);
    });
  }

  async #runEnqueued(callback: Callback): Promise<void> {
    const slot = this.#plan.settings.dispatcher.enqueue(this);
    await this.#race(slot.turn).catch(ignore);
    const handling = await this.#run().then(
      (response) => () =>
        runCallback(async () => {
          try {
            await callback.onResponse(response, this);
          } catch (error) {
            discard(response, error);
            throw error;
          }
        }),
      (error: unknown) => () => runCallback(() => callback.onFailure(error, this)),
    );
    await this.#race(handling()).catch(() => this.#abort());
    slot.release();
  }

  async #run(): Promise<Response> {
    const { callTimeoutMillis, eventListener, cache } = this.#plan.settings;
    emit(eventListener, 'callStart', this);
    try {
      if (this.#cancellation) throw this.#cancellation.reason;
      if (callTimeoutMillis !== Infinity) {
        const expire = (): void => this.cancel(new TimeoutError(`The call took more than ${callTimeoutMillis} ms`));
        this.#stopTimer = startTimer(callTimeoutMillis, expire);
      }
      const response = await this.#race(this.#send(), discard);
      // It holds the promise, and so the response, which must be free to be collected.
      this.#interrupt = ignore;
      // Fetch ends its own bodies on an abort, so they need watching only if their end matters.
      if (callTimeoutMillis !== Infinity || eventListener || cache) return this.#watchBody(response);
      const guarded = this.#guardReads(response);
      if (this.#plan.signal) this.#watchSignalWhileAlive(guarded.body);
      return guarded;
    } catch (error) {
      this.#abort();
      this.#fail(error);
      throw error;
    }
  }

  async #send(): Promise<Response> {
    const plan = this.#plan;
    let first = isPlain(plan) ? await sendPlain(plan, this.#needsSignal ? this.#controller.signal : null) : undefined;
    if (first && !isRedirect(first.status) && first.status !== 401) return first;
    const { signal } = this.#controller;
    const job: Job = { call: this, plan, settings: plan.settings, signal, transientErrors: new Set() };
    const request = await firstRequest(plan, signal);
    if (!first) return runChain(job, request);
    const send: Send = async (next) => {
      const response = first ?? sendToNetwork(job, next);
      first = undefined;
      return response;
    };
    return followUp(job, request, send);
  }

  #watchBody(response: Response): Response {
    const onEnd = (byteCount: number): void => {
      this.#release();
      emit(this.#plan.settings.eventListener, 'callEnd', this, byteCount);
    };
    if (!response.body || NO_BODY_STATUSES.includes(response.status)) {
      onEnd(0);
      return response;
    }
    const { signal } = this.#controller;
    return withBody(response, watchStream(response.body, { signal, onEnd, onFailure: (error) => this.#fail(error) }));
  }

  /** After an abort that comes between a body's last chunk and its end, Node's fetch leaves the next read waiting. */
  #guardReads(response: Response): Response {
    const isAtRisk = this.#needsSignal && !this.#plan.settings.fetch && !isBrowser() && !isWorkerd();
    if (!isAtRisk || !response.body || NO_BODY_STATUSES.includes(response.status)) return response;
    const { signal } = this.#controller;
    // The signal holds the body only during a read, so one that is abandoned can still be collected.
    return withBody(response, observe(response.body, { locksLate: true, onWait: (fail) => watchSignal(signal, fail) }));
  }

  #watchSignalWhileAlive(body: ReadableStream | null): void {
    if (!body) return this.#release();
    // Older Workers have no registry, and their signals end with the request.
    if (typeof FinalizationRegistry !== 'function') return;
    (unwatchedBodies ??= new FinalizationRegistry(invoke)).register(body, this.#stopWatching);
  }

  #fail(error: unknown): void {
    this.#plan.payload?.release?.(error);
    this.#release();
    emit(this.#plan.settings.eventListener, 'callFailed', this, error);
  }

  #release(): void {
    this.#stopTimer();
    this.#stopWatching();
  }
}

function invoke(action: () => void): void {
  action();
}
