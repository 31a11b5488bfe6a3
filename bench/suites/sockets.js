// 1 GiB from one loopback socket to another. A thread of its own sends and checks the bytes, so this one only copies.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Worker } from 'node:worker_threads';
import { fromNodeSocket } from 'millrace/node';
import { noise } from '../../test/support/data.js';
import { listenOnLoopback } from '../../test/support/tcp-server.js';
import { compare } from '../harness/compare.js';
import { markdownTable } from '../harness/report.js';

export const runtimes = ['node'];

const MIB = 2 ** 20;
const BYTE_COUNT = 1024 * MIB;
// A prime, so that a chunk that is dropped, repeated or out of order cannot line up with the pattern.
const PATTERN_SIZE = 1_000_003;

/** Runs in the thread. It reads into one array, and so costs as little as it can. */
async function sendAndCheck() {
  const { connect } = await import('node:net');
  const { once } = await import('node:events');
  const { parentPort, workerData } = await import('node:worker_threads');
  const { pattern, byteCount, inputPort, outputPort } = workerData;
  const expected = Buffer.concat([pattern, pattern]);
  const buffer = Buffer.alloc(256 * 1024);
  parentPort.on('message', async () => {
    const result = { byteCount: 0, isSame: true };
    function callback(count) {
      const offset = result.byteCount % pattern.length;
      result.isSame &&= buffer.compare(expected, offset, offset + count, 0, count) === 0;
      result.byteCount += count;
    }
    const receiver = connect({ host: '127.0.0.1', port: outputPort, onread: { buffer, callback } });
    receiver.on('end', () => parentPort.postMessage(result));
    const sender = connect(inputPort, '127.0.0.1');
    for (let offset = 0; offset < byteCount; offset += pattern.length) {
      if (!sender.write(pattern.subarray(0, byteCount - offset))) await once(sender, 'drain');
    }
    sender.end();
  });
}

async function prepare() {
  const servers = [createServer(), createServer()];
  const [inputPort, outputPort] = await Promise.all(servers.map((server) => listenOnLoopback(server)));
  const workerData = { pattern: noise(PATTERN_SIZE), byteCount: BYTE_COUNT, inputPort, outputPort };
  return { servers, worker: new Worker(`(${sendAndCheck})()`, { eval: true, execArgv: [], workerData }) };
}

export async function run(context) {
  const growths = new Map();
  // Other work on the machine moves this far less than it moves the speeds.
  const cpuSeconds = new Map();
  const contender = (name, copy) => ({
    async [name]({ servers, worker }) {
      const before = process.memoryUsage.rss();
      const sample = () => growths.set(name, Math.max(growths.get(name) ?? 0, process.memoryUsage.rss() - before));
      const sampler = setInterval(sample, 20);
      const cpuBefore = process.cpuUsage();
      worker.postMessage('start');
      const [[input], [output]] = await Promise.all(servers.map((server) => once(server, 'connection')));
      const [[result]] = await Promise.all([once(worker, 'message'), copy(input, output)]);
      clearInterval(sampler);
      const { user, system } = process.cpuUsage(cpuBefore);
      cpuSeconds.set(name, Math.min(cpuSeconds.get(name) ?? Infinity, (user + system) / 1e6));
      return result;
    },
  });
  const workload = {
    name: 'copy',
    prepare,
    release: ({ servers, worker }) => (servers.forEach((server) => server.close()), worker.terminate()),
    amount: () => BYTE_COUNT / 1e6,
    contenders: {
      ...contender('millrace', async (input, output) => {
        const [a, b] = [fromNodeSocket(input), fromNodeSocket(output)];
        await a.source.readAll(b.sink);
        await Promise.all([a.close(), b.close()]);
      }),
      ...contender('pipe', (input, output) => once(input.pipe(output), 'finish')),
    },
    check({ byteCount, isSame }) {
      if (byteCount !== BYTE_COUNT || !isSame) throw new Error(`Wrong bytes, ${byteCount} in all`);
    },
    target: 0.9,
  };
  const speeds = await compare([workload], context);
  const rows = [...growths].map(([name, growth]) => [
    name,
    `${(growth / MIB).toFixed(0)} MiB`,
    cpuSeconds.get(name).toFixed(2),
  ]);
  return (
    speeds &&
    `${speeds}\n\n${markdownTable([['Contender', 'Most growth of resident memory', 'Least CPU seconds'], ...rows])}`
  );
}
