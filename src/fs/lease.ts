/** A Web Lock that is held until it is released, or stolen. */
export interface Lease {
  isLost: boolean;
  /** Resolves once others can take the lock. It never rejects. */
  release(): Promise<void>;
}

/** Whether a lock also holds against other tabs and workers. */
export function hasWebLocks(): boolean {
  return globalThis.navigator?.locks !== undefined;
}

/** Waits for the Web Lock `name`, and keeps it beyond the end of a callback. */
export function lease(name: string, mode: LockMode): Promise<Lease> {
  return new Promise((resolve, reject) => {
    let unlock: () => void;
    const held: Lease = { isLost: false, release: () => (unlock(), released) };
    const hold = (): Promise<void> => new Promise((end) => ((unlock = end), resolve(held)));
    const released: Promise<void> = navigator.locks.request(name, { mode }, hold).catch((error: unknown) => {
      held.isLost = true;
      reject(error);
    });
  });
}
