import { wrongType } from '../../arguments.js';
import type { Awaitable } from '../../closeable.js';
import { quietly } from '../../io/promises.js';
import { FileSystemError, hasCode } from '../errors.js';
import type { Path } from '../path.js';
import { GroupCommit, type Operation } from './group-commit.js';
import { isUnder, locate, type Place } from './locate.js';
import type { Settings } from './options.js';
import { DETACHED, type Entry, type FileEntry, MOVED } from './schema.js';
import type { Store } from './store.js';
import type { Transaction } from './transaction.js';
import type { Unlock } from './web-locks.js';

/** One opening of a file by this file system. */
export interface Claim {
  readonly id: string;
  /** Where the file was when it was opened. */
  readonly place: Place;
  /** Its stack says who opened the file. */
  readonly origin: Error;
  /** Whether the file is known to have no name, so that closing it should free it. */
  isDetached: boolean;
  pin?: Promise<Unlock>;
}

/** How an operation uses its path. */
export interface Access {
  readonly writes?: boolean;
  readonly followsLastLink?: boolean;
  readonly byteCount?: number;
}

/**
 * A store, and the lifetime of the content in it.
 *
 * Content that loses its name is detached in the same transaction, and dropped once it has no claim here and no pin
 * anywhere. Whoever detaches or unpins it tries that, and a sweep does for those that died first. Inline content needs no
 * pin, since all who have it open hold a copy.
 */
export class Volume {
  readonly store: Store;
  readonly settings: Settings;
  /** In the order in which they were made. */
  readonly claims = new Set<Claim>();
  readonly #claimsById = new Map<string, Set<Claim>>();
  readonly #commits: GroupCommit;
  #sweeping: Promise<void> | undefined;

  constructor(store: Store, settings: Settings) {
    this.store = store;
    this.settings = settings;
    this.#commits = new GroupCommit(store);
  }

  now(): number {
    const millis = this.settings.clock();
    if (!Number.isFinite(millis)) throw wrongType("The clock's time", 'a finite number', millis);
    return millis;
  }

  /** Runs an operation. If the disk is full, it frees what dead tabs left and tries once more. */
  async run<T>(operation: Operation<T>): Promise<T> {
    try {
      return await this.#commits.run(operation);
    } catch (error) {
      if (!hasCode(error, 'QUOTA') || !this.store.locks) throw error;
      await this.sweep();
      return this.#commits.run(operation);
    }
  }

  locate(transaction: Transaction, path: Path, followsLastLink = false): Promise<Place> {
    return locate(transaction, this.settings.workingDirectory, path, followsLastLink);
  }

  /** Runs an operation on the place that `path` leads to. */
  at<T>(path: Path, access: Access, run: (place: Place, transaction: Transaction) => Awaitable<T>): Promise<T> {
    const find = (transaction: Transaction): Promise<Place> => this.locate(transaction, path, access.followsLastLink);
    return this.run({
      writes: access.writes ?? false,
      byteCount: access.byteCount,
      prefetch: find,
      run: async (transaction) => run(await find(transaction), transaction),
    });
  }

  /** Records an opening at once, so that the next operation in the same transaction respects it. */
  claim(transaction: Transaction, id: string, place: Place, origin: Error): Claim {
    const claim: Claim = { id, place, origin, isDetached: false };
    this.claims.add(claim);
    this.#claimsById.set(id, (this.#claimsById.get(id) ?? new Set<Claim>()).add(claim));
    transaction.afterRollback.push(() => this.#forget(claim));
    return claim;
  }

  /** Keeps other tabs from reclaiming the content until `release`. */
  async pin(claim: Claim): Promise<void> {
    if (this.claims.has(claim)) await (claim.pin ??= this.store.locks?.pin(claim.id));
  }

  /** Ends an opening, and frees the content if this was the last use of it. */
  async release(claim: Claim): Promise<void> {
    this.#forget(claim);
    await unpin(claim);
    // A failure here loses nothing, and a later sweep does the work.
    await quietly(async () => {
      const run = (transaction: Transaction): Awaitable<unknown> => transaction.getEntry([DETACHED, claim.id]);
      if (claim.isDetached || (claim.pin && (await this.run({ writes: false, run })))) await this.#reclaim(claim.id);
    });
  }

  /** Throws if the behaviour forbids opening the file once more. */
  checkMayOpen({ id }: FileEntry, path: Path): void {
    if (this.settings.behavior === 'strict' && this.#claimsById.has(id)) throw new FileSystemError('BUSY', path);
  }

  /** Throws if the behaviour forbids moving, replacing or deleting `entry`. */
  checkMayRemove(entry: Entry | undefined, path: Path): void {
    if (this.settings.behavior === 'unix' || !entry || entry.kind === 'symlink') return;
    if (this.#claimsById.has(entry.id)) throw new FileSystemError('BUSY', path);
    if (entry.kind === 'directory' && [...this.claims].some(({ place }) => isUnder(place, entry.id))) {
      throw new FileSystemError('BUSY', path, { reason: 'a file in it is open' });
    }
  }

  /** Disposes of the content of an entry that the caller deletes or overwrites. */
  unlink(transaction: Transaction, entry: Entry | undefined, { sparesOpenFile = true } = {}): void {
    if (entry?.kind !== 'file') return;
    const { id, inline } = entry;
    const claims = this.#claimsById.get(id);
    transaction.setEntry([MOVED, id], undefined);
    if (sparesOpenFile && (claims || (!inline && this.store.locks))) {
      for (const claim of claims ?? []) claim.isDetached = true;
      transaction.setEntry([DETACHED, id], entry);
      transaction.afterCommit.push(() => this.#reclaim(id));
    } else if (!inline) {
      transaction.deleteChunks(id);
    }
  }

  /** Frees all detached content that nobody uses. Without locks the dead cannot be told from the living, so it does not. */
  async sweep(): Promise<void> {
    if (!this.store.locks) return;
    await (this.#sweeping ??= quietly(async () => {
      const ids = await this.#commits.run({ writes: false, run: (transaction) => transaction.names(DETACHED) });
      await Promise.allSettled(ids.map((id) => this.#reclaim(id)));
    }).finally(() => (this.#sweeping = undefined)));
  }

  async close(): Promise<void> {
    await this.#commits.close();
    await Promise.all([...this.claims].map(unpin));
  }

  #forget(claim: Claim): void {
    this.claims.delete(claim);
    const claims = this.#claimsById.get(claim.id);
    if (claims?.delete(claim) && claims.size === 0) this.#claimsById.delete(claim.id);
  }

  async #reclaim(id: string): Promise<void> {
    if (this.#claimsById.has(id)) return;
    const find = async (transaction: Transaction): Promise<unknown> => transaction.getEntry([DETACHED, id]);
    const run = async (transaction: Transaction): Promise<void> => {
      // Its writer may have given it a name since it was seen.
      if (!(await find(transaction))) return;
      transaction.setEntry([DETACHED, id], undefined);
      transaction.deleteChunks(id);
    };
    const drop = (): Promise<void> => this.#commits.run({ writes: true, prefetch: find, run });
    await (this.store.locks?.ifUnpinned(id, drop) ?? drop());
  }
}

function unpin({ pin }: Claim): Promise<void> {
  return quietly(async () => (await pin)?.());
}
