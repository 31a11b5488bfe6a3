// Watches the whole process for what outlives the jobs.
import { pool } from 'millrace';
import { existsSync, readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { listenOnLoopback } from '../support/tcp-server.js';
import { until } from './job.js';

const descriptorCount = () => (existsSync('/dev/fd') ? readdirSync('/dev/fd').length : 0);
const handleCount = () => process.getActiveResourcesInfo().filter((name) => /TCP|Timeout|FSReq/.test(name)).length;

/** Counts the segments that finalizers return. Collections during a long run would otherwise hide a leak. */
function countFinalizedSegments() {
  let count = 0;
  globalThis.FinalizationRegistry = class extends FinalizationRegistry<unknown> {
    constructor(finalize) {
      super((held) => {
        // The pool alone registers numbers: the indexes of its segments.
        if (typeof held === 'number') count++;
        finalize(held);
      });
    }
  };
  return () => count;
}

/** Lists where each waiting timer was set. Node's own list leaves out those that do not keep the process alive. */
function trackTimers() {
  const timers = new Map();
  const prune = () => timers.forEach((_, timer) => timer._destroyed && timers.delete(timer));
  for (const name of ['setTimeout', 'setInterval']) {
    const start = globalThis[name];
    globalThis[name] = (...parameters) => {
      const timer = start(...parameters);
      if (timers.set(timer, new Error()).size % 1000 === 0) prune();
      return timer;
    };
  }
  return () => {
    prune();
    return [...timers.values()].map(({ stack }) => stack.split('\n')[2]).filter((caller) => !caller.includes('node:'));
  };
}

export async function watchProcess(report: (place: string, error: unknown) => void) {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  let unhandledCount = 0;
  process.on('unhandledRejection', (error) => report(`unhandled rejection ${++unhandledCount}`, error));
  process.on('uncaughtException', (error) => report('an uncaught exception', error));
  // Node warns of a descriptor that the collector closed, and of listeners that pile up.
  process.on('warning', (warning) => report('a warning', warning));
  // The first server makes libuv set a descriptor aside for good.
  const server = createServer();
  await listenOnLoopback(server);
  await new Promise((resolve) => server.close(resolve));

  const finalizedCount = countFinalizedSegments();
  const waitingTimers = trackTimers();
  const start = { used: pool.stats().used, descriptorCount: descriptorCount() };

  return {
    /** Reports each leak, and gives the lines of the tally. */
    async finish() {
      const check = (isDone, complaint) => until(isDone, complaint).catch((error) => report('the end', error));
      await check(() => pool.stats().used === start.used, 'The pool is still in use');
      await check(() => descriptorCount() <= start.descriptorCount, 'Descriptors are open');
      await check(
        () => waitingTimers().length + handleCount() === 0,
        () => `Still waiting: ${[...waitingTimers(), ...process.getActiveResourcesInfo()].join(', ')}`,
      );
      const { used } = pool.stats();
      const open = `${descriptorCount()} descriptors (${start.descriptorCount} at the start)`;
      const waiting = `${waitingTimers().length} timers, ${handleCount()} sockets or requests`;
      for (let round = 0; round < 3; round++) {
        collectGarbage();
        await sleep(10);
      }
      if (finalizedCount() > 0) report('the end', new Error('Only finalizers returned some segments'));
      return [
        `Pool bytes in use: ${start.used} at the start, ${used} at the end, ${pool.stats().used} after a collection`,
        `Segments returned by finalizers: ${finalizedCount()}`,
        `Open: ${open}, ${waiting}`,
        `Heap after a collection: ${Math.round(process.memoryUsage().heapUsed / 2 ** 20)} MiB`,
        `Unhandled rejections: ${unhandledCount}`,
      ];
    },
  };
}
