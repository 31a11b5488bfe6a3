import { describe, isBytes } from '../../arguments.js';
import { type ByteString, ownByteString } from '../../buffer/byte-string.js';
import { utf8Size } from '../../buffer/utf8.js';
import { fromPlatformError, IoError, TimeoutError } from '../../errors.js';
import { ignore, isPromise } from '../../io/promises.js';
import { startTimer } from '../../io/timer.js';
import { runCallback } from '../events.js';
import { watchSignal } from '../signals.js';
import { checkClose, checkListener, dataOf, type WebSocketPlan } from './plan.js';
import { abandon, answerClose, CloseCode, CLOSING, type PlatformWebSocket } from './platform.js';
import type { WebSocketConnection, WebSocketListener } from './types.js';

/** The standard has no event for a queue that shrinks, so it is looked at, less often the longer it stands still. */
const LONGEST_POLL_MILLIS = 64;

/** One WebSocket, from its handshake to its last callback. */
export class ManagedWebSocket implements WebSocketConnection {
  readonly url: string;
  /** For messages: without the query and credentials, which are often secrets. */
  readonly name: string;
  readonly #plan: WebSocketPlan;
  readonly #listener: WebSocketListener;
  readonly #waiters = new Set<() => void>();
  #platform: PlatformWebSocket | undefined;
  #state: 'connecting' | 'open' | 'over' = 'connecting';
  #isClosing = false;
  /** What was sent before the connection opened. */
  #early: (string | Uint8Array)[] = [];
  #earlySize = 0;
  #stopOpenTimer = ignore;
  #stopCloseTimer = ignore;
  #stopWatching = ignore;

  constructor(plan: WebSocketPlan, listener: WebSocketListener) {
    checkListener(listener);
    this.#plan = plan;
    this.#listener = listener;
    this.url = plan.url.href;
    this.name = `The WebSocket to ${describe(plan.url.origin + plan.url.pathname)}`;
    if (plan.signal) this.#stopWatching = watchSignal(plan.signal, (reason) => this.cancel(reason));
    if (this.#state !== 'over') this.#attempt(() => this.#connect());
  }

  get protocol(): string {
    return this.#platform?.protocol ?? '';
  }

  get queueSize(): number {
    return this.#earlySize + (this.#platform?.bufferedAmount ?? 0);
  }

  /** Whether messages can be held back, which only `ws` allows. */
  get canPause(): boolean {
    return !!this.#platform?.pause;
  }

  get #takesMessages(): boolean {
    return this.#state !== 'over' && !this.#isClosing && this.#platform!.readyState < CLOSING;
  }

  send(message: string | ByteString | Uint8Array): boolean {
    const data = dataOf(message);
    if (!this.#takesMessages) return false;
    const size = typeof data === 'string' ? utf8Size(data) : data.length;
    if (this.queueSize + size > this.#plan.maxQueueSize) {
      this.close(CloseCode.queueFull, 'The send queue is full');
      return false;
    }
    // The queue before the opening, and that of `ws`, keep the array that they are given.
    const kept = isBytes(message) ? new Uint8Array(message) : data;
    if (this.#state === 'open') return this.#transmit(kept);
    this.#early.push(kept);
    this.#earlySize += size;
    return true;
  }

  close(code: number = CloseCode.normal, reason = ''): boolean {
    checkClose(code, reason);
    if (this.#state === 'over' || this.#isClosing) return false;
    const isFirst = this.#takesMessages;
    this.#isClosing = true;
    void this.#closeWhenSent(code, reason);
    return isFirst;
  }

  cancel(reason: unknown = new DOMException('The WebSocket was cancelled', 'AbortError')): void {
    if (!this.#finish()) return;
    if (this.#platform) abandon(this.#platform);
    const listener = this.#listener;
    // Later, so that no callback runs inside another, or before `newWebSocket` has returned.
    queueMicrotask(() => {
      if (listener.onFailure) void runCallback(() => listener.onFailure!(this, reason));
      else if ((reason as Error | null)?.name !== 'AbortError') console.error(reason);
    });
  }

  /** Stops or resumes reading from the network, if `canPause`. */
  setPaused(isPaused: boolean): void {
    this.#platform?.[isPaused ? 'pause' : 'resume']?.();
  }

  /** Waits until it is open with at most `byteCount` bytes queued, or is over. `onProgress` hears the queue shrink. */
  async drain(byteCount: number, onProgress = ignore): Promise<void> {
    let pollMillis = 1;
    while (this.#state === 'connecting' || (this.#state === 'open' && this.queueSize > byteCount)) {
      const before = this.queueSize;
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          stopTimer();
          this.#waiters.delete(wake);
          resolve();
        };
        const stopTimer = startTimer(pollMillis, wake);
        this.#waiters.add(wake);
      });
      pollMillis = this.queueSize < before ? 1 : Math.min(pollMillis * 2, LONGEST_POLL_MILLIS);
      if (this.queueSize < before) onProgress();
    }
  }

  readonly #wake = (): void => {
    for (const wake of this.#waiters) wake();
  };

  #connect(): void {
    const { WebSocket, protocols, openTimeoutMillis } = this.#plan;
    const platform = (this.#platform = new WebSocket(this.url, protocols) as PlatformWebSocket);
    // These stay for good: `ws` ends the process on an error that nobody hears.
    platform.addEventListener('error', (event) => this.#onError(event as Partial<ErrorEvent>));
    platform.addEventListener('open', () => this.#onOpen());
    platform.addEventListener('message', (event) => this.#onMessage(event.data as string | ArrayBuffer));
    platform.addEventListener('close', ({ code, reason }) => this.#onClose(code, reason));
    platform.binaryType = 'arraybuffer';
    this.#stopOpenTimer = this.#limit(openTimeoutMillis, 'did not open');
  }

  #onOpen(): void {
    if (this.#state !== 'connecting') return;
    this.#state = 'open';
    this.#stopOpenTimer();
    this.#earlySize = 0;
    if (!this.#early.splice(0).every((data) => this.#transmit(data))) return;
    this.#wake();
    this.#notify(() => this.#listener.onOpen?.(this));
  }

  #onMessage(data: string | ArrayBuffer): void {
    if (this.#state !== 'open') return;
    const message = typeof data === 'string' ? data : ownByteString(new Uint8Array(data));
    this.#notify(() => this.#listener.onMessage?.(this, message));
  }

  #onError({ error, message }: Partial<ErrorEvent>): void {
    const what = `${this.name} ${this.#state === 'connecting' ? 'did not open' : 'failed'}`;
    // Browsers keep the cause from scripts, so that a page cannot probe the network.
    this.cancel(error ? fromPlatformError(what, error) : new IoError(`${what}: ${message || 'no cause was given'}`));
  }

  #onClose(code: number, reason: string): void {
    if (code === CloseCode.abnormal || this.#state === 'connecting') {
      return this.#onError({ message: `the connection ended without a Close frame (${code})` });
    }
    if (!this.#finish()) return;
    answerClose(this.#platform!);
    void runCallback(() => this.#listener.onClosing?.(this, code, reason));
    void runCallback(() => this.#listener.onClosed?.(this, code, reason));
  }

  /** The platforms' own close timers would cut off a queue that is still moving, so theirs start only after it. */
  async #closeWhenSent(code: number, reason: string): Promise<void> {
    const restartTimer = (): void => {
      this.#stopCloseTimer();
      if (this.#state !== 'over') this.#stopCloseTimer = this.#limit(this.#plan.closeTimeoutMillis, 'did not close');
    };
    restartTimer();
    await this.drain(0, restartTimer);
    if (this.#state === 'open') this.#attempt(() => this.#platform!.close(code, reason));
  }

  #transmit(data: string | Uint8Array): boolean {
    const platform = this.#platform!;
    return this.#attempt(() => (platform.terminate ? platform.send(data, this.#wake) : platform.send(data)));
  }

  /** Calls the platform, and fails the connection if that throws. */
  #attempt(action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      this.#onError({ error });
      return false;
    }
  }

  /** A listener that fails has missed a message, so the connection must not go on as if it had not. */
  #notify(callback: () => unknown): void {
    const fail = (error: unknown): void => (this.#state === 'over' ? console.error(error) : this.cancel(error));
    try {
      const result = callback();
      if (isPromise(result)) result.then(undefined, fail);
    } catch (error) {
      fail(error);
    }
  }

  #limit(millis: number, fault: string): () => void {
    if (millis === Infinity) return ignore;
    return startTimer(millis, () => this.cancel(new TimeoutError(`${this.name} ${fault} in ${millis} ms`)));
  }

  /** Returns true only once, to the caller that is to make the last callback. */
  #finish(): boolean {
    if (this.#state === 'over') return false;
    this.#state = 'over';
    this.#early = [];
    this.#earlySize = 0;
    this.#stopOpenTimer();
    this.#stopCloseTimer();
    this.#stopWatching();
    this.#wake();
    return true;
  }
}
