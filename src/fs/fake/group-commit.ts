import type { Awaitable } from '../../closeable.js';
import { ClosedError } from '../../errors.js';
import { quietly } from '../../io/promises.js';
import { hasCode } from '../errors.js';
import type { Store, StoreTransaction } from './store.js';
import { type EntryCache, Transaction } from './transaction.js';

// A group holds every other tab up, and its bytes are in memory twice.
const MAXIMUM_GROUP_LENGTH = 1024;
const MAXIMUM_GROUP_BYTE_COUNT = 8 * 1024 * 1024;

/** Work that is all or nothing. */
export interface Operation<T> {
  readonly writes: boolean;
  /** How much content it moves. */
  readonly byteCount?: number;
  /** Reads the entries that `run` will need. A group's operations do so together, and so share their round trips. */
  readonly prefetch?: (transaction: Transaction) => Promise<unknown>;
  /** It may be called more than once, and may await only `transaction`. */
  readonly run: (transaction: Transaction) => Awaitable<T>;
}

interface Job {
  readonly operation: Operation<unknown>;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
  transaction?: Transaction;
  outcome?: { value: unknown } | { error: unknown };
}

/** Runs operations in call order. Those that wait at the same time share a transaction. */
export class GroupCommit {
  readonly #store: Store;
  readonly #waiting: Job[] = [];
  #draining: Promise<void> | undefined;
  #isClosed = false;

  constructor(store: Store) {
    this.#store = store;
  }

  /** Settles once the operation, and all that it saw, is committed. */
  run<T>(operation: Operation<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new ClosedError('The file system is closed');
      this.#waiting.push({ operation, resolve: resolve as Job['resolve'], reject });
      this.#draining ??= Promise.resolve().then(() => this.#drain());
    });
  }

  /** Finishes the operations that wait, and refuses later ones. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#draining;
    this.#store.close();
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      const limit = Math.min(this.#waiting.length, MAXIMUM_GROUP_LENGTH);
      let length = 0;
      for (let byteCount = 0; length < limit && byteCount < MAXIMUM_GROUP_BYTE_COUNT; length++) {
        byteCount += this.#waiting[length].operation.byteCount ?? 0;
      }
      await this.#commit(this.#waiting.splice(0, length));
    }
    this.#draining = undefined;
  }

  async #commit(group: Job[]): Promise<void> {
    const writes = group.some(({ operation }) => operation.writes);
    try {
      await this.#store.transact(writes, (requests) => runGroup(group, requests, writes));
    } catch (error) {
      rollBack(group);
      if (group.length === 1 || !hasCode(error, 'QUOTA')) return group.forEach((job) => job.reject(error));
      // Halving finds the operations that do not fit, and commits the others.
      await this.#commit(group.slice(0, group.length >> 1));
      return this.#commit(group.slice(group.length >> 1));
    }
    group.forEach(settle);
  }
}

function rollBack(group: Job[]): void {
  for (const job of group) job.transaction?.rollBack();
}

async function runGroup(group: Job[], requests: StoreTransaction, writes: boolean): Promise<void> {
  rollBack(group);
  const cache: EntryCache = new Map();
  const runJob = async (job: Job): Promise<void> => {
    const transaction = (job.transaction = new Transaction(requests, cache));
    try {
      job.outcome = { value: await job.operation.run(transaction) };
    } catch (error) {
      // The store's own failure is that of the whole group.
      if (error instanceof DOMException) throw error;
      job.outcome = { error };
      transaction.rollBack();
    }
    transaction.apply();
  };
  if (group.length > 1) {
    const reader = new Transaction(requests, cache);
    await Promise.allSettled(group.map(({ operation }) => operation.prefetch?.(reader)));
  }
  if (writes) {
    for (const job of group) await runJob(job);
    return;
  }
  // Every job must have ended before any is tried again.
  for (const outcome of await Promise.allSettled(group.map(runJob))) {
    if (outcome.status === 'rejected') throw outcome.reason;
  }
}

function settle({ outcome, transaction, resolve, reject }: Job): void {
  if ('error' in outcome!) return reject(outcome.error);
  const { value } = outcome!;
  const { afterCommit } = transaction!;
  resolve(afterCommit.length > 0 ? Promise.all(afterCommit.map(quietly)).then(() => value) : value);
}
