import { fromPlatformError } from '../../errors.js';
import { lease } from '../lease.js';

/** Gives a lock back. */
export type Unlock = () => Promise<void>;

/** One lock for each content. The browser frees those of a tab that dies, so a free lock proves that nobody uses it. */
export class WebLocks {
  readonly #prefix: string;

  constructor(databaseName: string) {
    this.#prefix = `millrace/${databaseName}/`;
  }

  /** Keeps the content from being reclaimed. It may have been already, so look again afterwards. */
  async pin(id: string): Promise<Unlock> {
    try {
      return (await lease(this.#prefix + id, 'shared')).release;
    } catch (error) {
      throw fromPlatformError('Cannot take a Web Lock', error);
    }
  }

  /** Runs `task` unless the content is pinned. Nobody can pin it meanwhile. */
  async ifUnpinned(id: string, task: () => Promise<void>): Promise<void> {
    await navigator.locks.request(this.#prefix + id, { ifAvailable: true }, (lock) => lock && task());
  }
}
