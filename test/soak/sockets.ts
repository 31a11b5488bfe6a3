import { socketPair } from 'millrace';
import { fromNodeSocket } from 'millrace/node';
import { connect } from 'node:net';
import { concat } from '../support/data.js';
import { completing, readInPieces, writeInPieces } from './ends.js';
import { hasCode, type Job } from './job.js';
import { RESET_MARK } from './servers.js';
import type { World } from './world.js';

/** Sends `bytes` from one socket while another, or the same, reads them. The first failure cancels both. */
async function converse(job: Job, bytes: Uint8Array, from, to) {
  const sending = completing(from.sink, () => writeInPieces(job, from.sink, bytes));
  const receiving = readInPieces(job, to.source);
  try {
    const [found] = await Promise.all([receiving, sending]);
    await Promise.all([from.close(), to.close()]);
    return found;
  } catch (error) {
    from.cancel(error);
    to.cancel(error);
    await Promise.allSettled([sending, receiving, from.close(), to.close()]);
    throw error;
  }
}

export const sockets = {
  socket(job: Job, { servers }: World) {
    const options = { signal: job.signal };
    const isTcp = job.choose({ TCP: true, pair: false });
    const isReset = isTcp && job.meetsDamage;
    const bytes = concat([Uint8Array.of(isReset ? RESET_MARK : 0), job.bytes()]);
    const tcp = isTcp && fromNodeSocket(connect(servers.echoPort, '127.0.0.1'), options);
    const [from, to] = tcp ? [tcp, tcp] : socketPair(options);
    return job.attempt(
      async () => job.check(await converse(job, bytes, from, to), bytes, 'The echo'),
      (error) => isReset && hasCode(error, 'IO'),
    );
  },
};
