import fc from 'fast-check';
import { setImmediate as settle } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { Dispatcher, HttpClient } from 'millrace/http';
import { serve } from '../support/http-server.js';

const callback = { onResponse() {}, onFailure() {} };

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

test('calls start in the order of a model that scans one queue', async () => {
  const steps = fc.array(fc.oneof(fc.constantFrom('a', 'b', 'c'), fc.nat(9)), { maxLength: 40, size: 'max' });
  const limit = fc.integer({ min: 1, max: 4 });
  const property = fc.asyncProperty(steps, limit, limit, async (steps, maxRequests, maxRequestsPerHost) => {
    const [started, expected, running, queue] = [[], [], [], []];
    const dispatcher = new Dispatcher({ maxRequests, maxRequestsPerHost });
    const client = new HttpClient({ dispatcher, fetch: (url) => new Promise(() => started.push(url)) });
    for (const [index, step] of steps.entries()) {
      if (typeof step === 'string') {
        queue.push({ host: step, call: client.newCall(`http://${step}.test/${index}`) });
        queue.at(-1).call.enqueue(callback);
      } else {
        (step < running.length ? running.splice(step, 1) : queue.splice(step - running.length, 1))[0]?.call.cancel();
      }
      for (const entry of [...queue]) {
        const sameHost = running.filter(({ host }) => host === entry.host);
        if (running.length >= maxRequests || sameHost.length >= maxRequestsPerHost) continue;
        running.push(...queue.splice(queue.indexOf(entry), 1));
        expected.push(entry.call.url);
      }
      await settle();
      expect([started, dispatcher.runningCallCount, dispatcher.queuedCallCount]).toEqual([
        expected,
        running.length,
        queue.length,
      ]);
    }
  });
  await fc.assert(property, { numRuns: 40 });
});

test('no slot is lost to an unread body or a callback that throws', async () => {
  const { url, requests } = await serve((_, response) => response.write('endless'));
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  const [error, onFailure] = [new Error('callback'), vi.fn()];
  await new Promise((onIdle) => {
    const client = new HttpClient({ dispatcher: new Dispatcher({ maxRequests: 1, onIdle }) });
    for (const onResponse of [() => {}, () => Promise.reject(error), () => {}]) {
      client.newCall(url).enqueue({ onResponse, onFailure });
    }
  });
  expect([requests.length, logged.mock.calls, onFailure.mock.calls]).toEqual([3, [[error]], []]);
  await vi.waitFor(() => expect(requests[1].isClosed).toBe(true));
});

test('fetch never waits, and cancelAll reaches it and the queue', async () => {
  const { url, requests } = await serve(() => {});
  const { dispatcher, fetch } = new HttpClient({ dispatcher: new Dispatcher({ maxRequests: 1 }) });
  const onFailure = vi.fn();
  for (let count = 0; count < 3; count++)
    new HttpClient({ dispatcher }).newCall(url).enqueue({ ...callback, onFailure });
  const direct = fetch(url);
  await vi.waitFor(() => expect(requests).toHaveLength(2));
  expect([dispatcher.runningCallCount, dispatcher.queuedCallCount]).toEqual([2, 2]);
  dispatcher.cancelAll();
  await expect(direct).rejects.toMatchObject({ name: 'AbortError' });
  await vi.waitFor(() => expect(requests.map(({ isClosed }) => isClosed)).toEqual([true, true]));
  expect([onFailure.mock.calls.length, dispatcher.runningCallCount]).toEqual([3, 0]);
});

test('cancelAll rejects a fetch that began before the dispatcher was first read', async () => {
  let answer;
  const { url, requests } = await serve((_, response) => void (answer = () => response.write('late')));
  const client = new HttpClient();
  const early = client.fetch(url);
  await vi.waitFor(() => expect(requests).toHaveLength(1));
  expect(client.dispatcher.runningCallCount).toBe(1);
  client.dispatcher.cancelAll();
  await expect(early).rejects.toMatchObject({ name: 'AbortError' });
  expect(client.dispatcher.runningCallCount).toBe(0);
  answer();
  await vi.waitFor(() => expect(requests[0].isClosed).toBe(true));
});

test('in Workers, calls whose timers have stopped give up their slots, and slow ones do not', async () => {
  vi.stubGlobal('WebSocketPair', class {});
  vi.useFakeTimers();
  const fetch = vi.fn(() => new Promise(() => {}));
  const client = new HttpClient({ dispatcher: new Dispatcher({ maxRequests: 1 }), fetch });
  const enqueue = (...names) => names.forEach((name) => client.newCall(`http://a.test/${name}`).enqueue(callback));
  enqueue('dead', 'dead-in-queue');
  vi.clearAllTimers();
  enqueue('slow', 'waiting');
  await vi.advanceTimersByTimeAsync(10_000);
  expect(fetch.mock.calls.map(([url]) => url.split('/').pop())).toEqual(['dead', 'slow']);
  expect(client.dispatcher.queuedCallCount).toBe(1);
});
