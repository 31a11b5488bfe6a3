// What the jobs share: file systems, servers, a dispatcher, a cache and an HTTP/2 transport.
import { EncryptingFileSystem, FakeFileSystem } from 'millrace/fs';
import { Dispatcher, HttpCache } from 'millrace/http';
import { Http2Transport, NodeFileSystem } from 'millrace/node';
import assert from 'node:assert/strict';
import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Random } from '../support/deflate/generators.js';
import { InjectedError, type Job, until } from './job.js';
import { startServers } from './servers.js';
import { TroubledFileSystem } from './troubled-files.js';

export type World = Awaited<ReturnType<typeof openWorld>>;

export async function openWorld(seed: number) {
  const root = await mkdtemp(join(tmpdir(), 'millrace-soak-'));
  const memory = new FakeFileSystem();
  const disk = new NodeFileSystem();
  await memory.createDirectories(root);
  const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, ['encrypt', 'decrypt']);
  const servers = await startServers();
  const dispatcher = new Dispatcher({ maxRequests: 3, maxRequestsPerHost: 2 });
  let noticedDropCount = 0;
  const eventListener = { connectStart: () => void (noticedDropCount = servers.droppedSessionCount()) };
  const transport = new Http2Transport({ priorKnowledge: true, pingIntervalMillis: 120_000, eventListener });

  const random = new Random(seed);
  let openCacheFileCount = 0;
  const cacheTrouble = {
    async step(site) {
      if (random.between(1, 60) === 1) throw new InjectedError(`Injected into the cache's ${site}`);
    },
    opened() {
      let isOpen = true;
      openCacheFileCount++;
      return () => {
        if (isOpen) openCacheFileCount--;
        isOpen = false;
      };
    },
  };
  const cache = new HttpCache(new TroubledFileSystem(cacheTrouble, memory), '/cache', { maxSize: 2 ** 21 });

  return {
    servers,
    dispatcher,
    transport,
    cache,
    /** The connections dropped before the transport's latest one began. Any later drop may fail a new call. */
    noticedDropCount: () => noticedDropCount,

    /** Gives `action` a new directory, through `fs`, which may meet the job's trouble, and `calm`, which does not. */
    async inDirectory(job: Job, action: (place: { fs; calm; directory: string }) => Promise<unknown>) {
      const base = job.choose({ memory, disk });
      const chunkSize = job.choose({ plain: 0, unencrypted: 0, 'encrypted 4 KiB': 4096, 'encrypted 64 KiB': 65_536 });
      const wrap = (fs) => (chunkSize ? new EncryptingFileSystem(fs, { key, chunkSize }) : fs);
      const fs = wrap(job.choose({ direct: base, troubled: new TroubledFileSystem(job, base) }));
      const directory = `${root}/${job.seed}`;
      await base.createDirectory(directory);
      try {
        await action({ fs, calm: wrap(base), directory });
        await job.finish();
      } finally {
        await base.deleteRecursively(directory);
      }
    },

    summary: () => [`Cache: ${cache.requestCount} requests, ${cache.hitCount} hits`],

    /** Checks that all is idle. Closing would hide what was left open. */
    async check(report) {
      const check = (action) => action().catch((error) => report('the end', error));
      const slotCount = () => dispatcher.runningCallCount + dispatcher.queuedCallCount;
      await check(() => until(() => slotCount() === 0, 'Dispatcher slots are held'));
      await check(() => until(() => openCacheFileCount === 0, 'The cache has files open'));
      await check(async () => assert.deepEqual(memory.openPaths.map(String), [], 'open files in memory'));
      await check(async () => assert.deepEqual(await readdir(root), [], 'files left on the disk'));
      await check(() => until(() => servers.busyCount() === 0, 'Exchanges or sockets are open at the server'));
    },

    async close() {
      await cache.close();
      await transport.close();
      await servers.close();
      await memory.close();
      await rm(root, { recursive: true });
    },
  };
}
