import { Buffer, pool } from 'millrace';
import { vi } from 'vitest';

/** The engine that this run of the suite is for. */
export const ENGINE = process.env.MILLRACE_ENGINE === 'js' ? 'js' : 'wasm';

/** A second copy of the library, whose pool is neither configured nor started. */
export function freshLibrary() {
  vi.resetModules();
  return import('millrace');
}

/** Runs a synchronous `action` with only `freeBytes` of the pool left, so that further segments come from the heap. */
export function withPoolFull(action: () => void, freeBytes = 0) {
  const { capacity, used } = pool.stats();
  const filler = new Buffer().write(new Uint8Array(capacity - used - freeBytes));
  try {
    action();
  } finally {
    filler.clear();
  }
}

/** How many more bytes of the pool are in use after a synchronous `action`, during which no finalizer can run. */
export function poolGrowth(action: () => void) {
  const before = pool.stats().used;
  action();
  return pool.stats().used - before;
}

/** Collects garbage, and gives finalizers their turn. */
export async function collectGarbage() {
  for (let round = 0; round < 3; round++) {
    gc!();
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}
