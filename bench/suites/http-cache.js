// A 1 GiB download through the cache onto disk, and then from it: growth of resident memory, and speed.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HttpCache, HttpClient } from 'millrace/http';
import { NodeFileSystem } from 'millrace/node';
import { noise } from '../../test/support/data.js';
import { isSelected, markdownTable, verdict } from '../harness/report.js';

export const runtimes = ['node'];
export const isolatedWorkloads = ['bare-fetch', 'cache'];

const MEBIBYTE = 2 ** 20;
const BODY_BYTES = 1024 * MEBIBYTE;
/** Not a power of two, so that a block in the wrong place shows. */
const PERIOD = MEBIBYTE + 7;
const GROWTH_TARGET_MEBIBYTES = 128;

async function serve(pattern) {
  const server = createServer(async (_, response) => {
    response.writeHead(200, { 'cache-control': 'max-age=3600', 'content-length': BODY_BYTES });
    for (let offset = 0; offset < BODY_BYTES; offset += PERIOD) {
      if (!response.write(pattern.subarray(0, BODY_BYTES - offset))) await once(response, 'drain');
    }
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

/** Reads the body, and compares every byte. */
async function download(name, fetchBody, pattern, startBytes) {
  const startMillis = performance.now();
  let peakBytes = startBytes;
  const timer = setInterval(() => (peakBytes = Math.max(peakBytes, process.memoryUsage.rss())), 10);
  let offset = 0;
  for await (let chunk of (await fetchBody()).body) {
    while (chunk.length > 0) {
      const expected = pattern.subarray(offset % PERIOD, (offset % PERIOD) + chunk.length);
      if (Buffer.compare(chunk.subarray(0, expected.length), expected)) throw new Error(`Wrong bytes after ${offset}`);
      offset += expected.length;
      chunk = chunk.subarray(expected.length);
    }
  }
  clearInterval(timer);
  if (offset !== BODY_BYTES) throw new Error(`The body has ${offset} of ${BODY_BYTES} bytes`);
  const growth = (peakBytes - startBytes) / MEBIBYTE;
  const speed = BODY_BYTES / 1e3 / (performance.now() - startMillis);
  const target = verdict(`< ${GROWTH_TARGET_MEBIBYTES} MiB`, growth < GROWTH_TARGET_MEBIBYTES);
  return [name, `${growth.toFixed(0)} MiB`, target, `${speed.toFixed(0)} MB/s`];
}

export async function run({ contenders, workloads: [workload] }) {
  if (!isSelected(contenders, 'millrace')) return '';
  const pattern = noise(PERIOD, 1);
  const server = await serve(pattern);
  const url = `http://127.0.0.1:${server.address().port}/`;
  const directory = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
  const cache = new HttpCache(new NodeFileSystem(), directory, { maxSize: 2 * BODY_BYTES });
  const client = new HttpClient({ cache });
  const rows = [['1 GiB', 'Growth of resident memory', 'Target', 'Speed']];
  const startBytes = process.memoryUsage.rss();
  try {
    if (workload === 'bare-fetch') rows.push(await download('Bare fetch', () => fetch(url), pattern, startBytes));
    else {
      for (const name of ['Miss', 'Hit']) rows.push(await download(name, () => client.fetch(url), pattern, startBytes));
      if (cache.networkCount !== 1) throw new Error('The second download was not a hit');
    }
  } finally {
    await cache.close();
    server.close().closeAllConnections();
    rmSync(directory, { recursive: true });
  }
  return markdownTable(rows);
}
