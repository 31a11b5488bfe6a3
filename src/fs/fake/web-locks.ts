import { fromPlatformError } from '../../errors.js';

/** Gives a lock back. */
export type Unlock = () => Promise<void>;

/** One lock for each content. The browser frees those of a tab that dies, so a free lock proves that nobody uses it. */
export class WebLocks {
  readonly #manager: LockManager;
  readonly #prefix: string;

  constructor(manager: LockManager, databaseName: string) {
    this.#manager = manager;
    this.#prefix = `millrace/${databaseName}/`;
  }

  /** Keeps the content from being reclaimed. It may have been already, so look again afterwards. */
  pin(id: string): Promise<Unlock> {
    return new Promise((resolve, reject) => {
      const released: Promise<void> = this.#manager
        .request(this.#prefix + id, { mode: 'shared' }, () => {
          return new Promise<void>((release) => resolve(() => (release(), released)));
        })
        .catch((error: unknown) => reject(fromPlatformError('Cannot take a Web Lock', error)));
    });
  }

  /** Runs `task` unless the content is pinned. Nobody can pin it meanwhile. */
  async ifUnpinned(id: string, task: () => Promise<void>): Promise<void> {
    await this.#manager.request(this.#prefix + id, { ifAvailable: true }, (lock) => lock && task());
  }
}
