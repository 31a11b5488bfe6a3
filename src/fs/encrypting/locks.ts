import { TaskQueue } from '../../io/promises.js';
import { isWorkerd } from '../../io/workerd.js';
import { hasWebLocks } from '../lease.js';
import { withPolledLock } from './polled-lock.js';

const queues = new Map<string, TaskQueue>();

/** Runs `task` while no other holds the lock `name`: in this realm, and in the whole origin where Web Locks exist. */
export async function withLock<T>(name: string, task: () => Promise<T>): Promise<T> {
  if (isWorkerd()) return withPolledLock(name, task);
  const queue = queues.get(name) ?? new TaskQueue();
  queues.set(name, queue);
  try {
    return await queue.run(() => (hasWebLocks() ? withWebLock(name, task) : task()));
  } finally {
    if (queue.isIdle && queues.get(name) === queue) queues.delete(name);
  }
}

async function withWebLock<T>(name: string, task: () => Promise<T>): Promise<T> {
  let isGranted = false;
  try {
    return await navigator.locks.request(`millrace-encrypted:${name}`, () => ((isGranted = true), task()));
  } catch (error) {
    // An opaque origin is refused locks, and has no storage to share either.
    if (!isGranted && (error as Error).name === 'SecurityError') return task();
    throw error;
  }
}
