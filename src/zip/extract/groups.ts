import { settleAll } from '../../fs/trees.js';
import type { Cancellation } from '../../io/cancellation.js';
import { pace } from '../../io/pacer.js';

/** Operations that start together share a transaction. On a disk, each holds a descriptor. */
export const GROUP_LENGTH = 128;

/** Runs `task` on every item, many at a time and in order. A failure cancels the job. No task outlives the call. */
export async function inGroups<T>(
  items: readonly T[],
  cancellation: Cancellation,
  task: (item: T) => Promise<unknown>,
): Promise<void> {
  for (let start = 0; start < items.length; start += GROUP_LENGTH) {
    await pace();
    cancellation.check();
    await settleAll(items.slice(start, start + GROUP_LENGTH), (item) =>
      task(item).catch((error: unknown) => {
        throw cancellation.cancel(error);
      }),
    );
  }
}
