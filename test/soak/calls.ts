import { HttpStatusError, toSource } from 'millrace';
import { download, HttpClient, loggingInterceptor, progressInterceptor } from 'millrace/http';
import assert from 'node:assert/strict';
import { noise } from '../support/data.js';
import { contentOf, readInPieces } from './ends.js';
import { hasCode, type Job } from './job.js';
import type { Script } from './servers.js';
import { checkTree, readTree } from './trees.js';
import type { World } from './world.js';

const HARMLESS_ACTS = ['plain', 'plain', 'chunked', 'gzip', 'redirect', 'goaway'];
const HARMFUL_ACTS = ['reset', 'cut', '503', 'silence', 'stall', 'reset', 'cut', '503', 'drop'];
const CACHE_CONTROLS = ['max-age=3600', 'no-cache', 'max-age=1'];

const isNetworkError = (error) => error instanceof TypeError && error.cause !== undefined;
const ignore = () => {};
const WATCHERS = [
  loggingInterceptor({ level: 'body', log: ignore }),
  progressInterceptor({ onUpload: ignore, onDownload: ignore }),
];

const SENDERS = {
  fetch: async (client, url, init, consume) => consume(await client.fetch(url, init)),
  execute(client, url, { signal, ...init }, consume) {
    const call = client.newCall(url, init);
    signal.addEventListener('abort', () => call.cancel(signal.reason));
    return call.execute().then(consume);
  },
  enqueue: (client, url, init, consume) =>
    new Promise((resolve, reject) => {
      const onResponse = (response) => consume(response).then(resolve, reject);
      client.newCall(url, init).enqueue({ onResponse, onFailure: reject });
    }),
};

/** Makes one call against `script`, and gives whether it succeeded. */
async function call(job: Job, world: World, path: string, script: Omit<Script, 'acts'>, initOf = () => ({}), cache?) {
  const { servers, dispatcher, transport } = world;
  const { random } = job;
  const isHttp2 = job.choose({ 'HTTP/1.1': false, 'HTTP/2': true });
  const actOf = () => random.pick(job.meetsDamage ? HARMFUL_ACTS : HARMLESS_ACTS);
  const acts = Array.from({ length: random.between(1, 2) }, actOf);
  job.notes.push(...acts);
  const has = (...names) => acts.some((act) => names.includes(act));
  const limit = has('silence', 'stall') && job.choose({ read: 'readTimeoutMillis', call: 'callTimeoutMillis' });
  const client = new HttpClient({
    dispatcher,
    cache,
    interceptors: job.chance(4) ? job.choose({ watched: WATCHERS }) : [],
    fetch: isHttp2 ? transport.fetch : undefined,
    retry: job.choose({ retry: { initialDelayMillis: 2 }, once: false }),
    ...(limit && { [limit]: random.between(5, 60) }),
  });
  const send = job.choose(SENDERS);
  const read = job.choose({
    arrayBuffer: async (response) => new Uint8Array(await response.arrayBuffer()),
    toSource: (response) => readInPieces(job, toSource(response)),
  });
  const consume = async (response) => {
    if (response.status === 200) return job.check(await read(response), script.body, 'The response');
    await response.body?.cancel();
    throw new HttpStatusError(response);
  };
  const dropCount = world.noticedDropCount();
  const wasDropped = () => isHttp2 && servers.droppedSessionCount() > dropCount;
  const isExpected = (error) =>
    (limit && hasCode(error, 'TIMEOUT')) ||
    (has('503') && error.status === 503) ||
    (has('redirect') && script.uploads && hasCode(error, 'INVALID_STATE')) ||
    ((has('reset', 'cut', 'drop') || wasDropped()) && isNetworkError(error));

  let isDone = false;
  await servers.following({ ...script, acts: [...acts] }, async (headers) => {
    const url = (isHttp2 ? servers.http2 : servers.http1) + path;
    const start = () => send(client, url, { ...initOf(), headers, signal: job.signal }, consume);
    isDone = await job.attempt(start, isExpected);
  });
  return isDone;
}

export const calls = {
  call: (job: Job, world: World) => call(job, world, '/', { body: job.bytes() }),

  download: (job: Job, world: World) =>
    world.inDirectory(job, async ({ fs, calm, directory }) => {
      const path = `${directory}/file`;
      const [old, body] = [job.bytes(2000), job.bytes()];
      await calm.write(path, old);
      const acts = job.meetsDamage ? ['cut', job.choose({ cut: 'cut', reset: 'reset', 503: '503' })] : [];
      await world.servers.following({ body, headers: { etag: '"1"' }, acts }, async (headers) => {
        const options = { headers, signal: job.signal, maxRetries: job.random.between(0, 2), initialDelayMillis: 1 };
        const isDone = await job.attempt(
          () => download(world.servers.http1, fs, path, options),
          (error) => job.meetsDamage && (hasCode(error, 'IO', 'HTTP_STATUS') || isNetworkError(error)),
        );
        if (isDone) return;
        job.check(await calm.read(path, (source) => source.readByteArray()), old, 'The old file');
        // Whatever the failure left must be fit to resume from.
        acts.length = 0;
        await download(world.servers.http1, calm, path, { headers });
      });
      // A finished download does not fail for a record that it cannot delete.
      if (job.notes.includes('failure in delete')) await calm.delete(`${path}.partial.json`);
      checkTree(job, await readTree(calm, directory), new Map([['file', body]]));
    }),

  'cached call'(job: Job, world: World) {
    // Few URLs, so that jobs meet on one entry, and more bytes than the cache holds, so that it evicts.
    const number = job.random.size(20);
    const headers = { etag: `"${number}"`, 'cache-control': CACHE_CONTROLS[number % CACHE_CONTROLS.length] };
    const script = { body: noise(number ** 2 * 3001, number), headers };
    const cache = job.random.pick(['default', 'default', 'default', 'reload', 'no-cache']);
    return call(job, world, `/${number}`, script, () => ({ cache }), world.cache);
  },

  async upload(job: Job, world: World) {
    const bytes = job.bytes();
    const uploads = [];
    const bodyOf = job.choose({
      content: () => contentOf(job, bytes),
      replayable: () => ({ content: () => contentOf(job, bytes) }),
      sized: () => ({ contentLength: bytes.length, content: () => contentOf(job, bytes) }),
    });
    const isDone = await call(job, world, '/', { body: job.bytes(100), uploads }, () => ({
      method: 'PUT',
      body: bodyOf(),
    }));
    assert(!isDone || uploads.length > 0, 'The server got no upload');
    for (const upload of uploads) job.check(upload, bytes, 'An upload that the server took for whole');
  },
};
