import { expect, test, vi } from 'vitest';
import { createApiClient } from '../../examples/recipes/refresh-token.js';
import { serve } from '../support/http-server.js';

/** Takes only `api.token`, and echoes the body. A refusal of `/late` waits for `api.refuseLate()`. */
async function serveApi() {
  const server = await serve(({ path, headers, body }, response) => {
    const refuse = () => void response.writeHead(401).end();
    if (headers.authorization === `Bearer ${api.token}`) response.end(body);
    else if (path === '/late') api.refuseLate = refuse;
    else refuse();
  });
  const api = { ...server, token: 'second', refuseLate: undefined as (() => void) | undefined };
  return api;
}

test('parallel calls share one refresh for each expiry, and their bodies are sent again', async () => {
  const api = await serveApi();
  const bodies = Array.from({ length: 10 }, (_, index) => `call ${index}`);
  const refresh = vi.fn(async () => {
    await vi.waitUntil(() => api.requests.length >= bodies.length, 30_000);
    return api.token;
  });
  const client = createApiClient(api.url, 'first', refresh);
  const post = async (body: string) => (await client.fetch('/', { method: 'POST', body })).text();
  for (const [index, token] of ['second', 'third'].entries()) {
    api.token = token;
    api.requests.length = 0;
    expect(await Promise.all(bodies.map(post))).toEqual(bodies);
    expect([refresh.mock.calls.length, api.requests.length]).toEqual([index + 1, 2 * bodies.length]);
  }
});

test('a 401 that arrives after the refresh causes no other', async () => {
  const api = await serveApi();
  const refresh = vi.fn(async () => api.token);
  const client = createApiClient(api.url, 'first', refresh);
  const late = client.fetch('/late');
  const refuse = await vi.waitUntil(() => api.refuseLate, 30_000);
  await client.fetch('/');
  refuse();
  expect((await late).status).toBe(200);
  expect(refresh).toHaveBeenCalledOnce();
});

test('a refresh that fails fails its call, and the next call tries again', async () => {
  const api = await serveApi();
  const failure = new Error('The sign-in service is down');
  const client = createApiClient(api.url, 'first', vi.fn().mockRejectedValueOnce(failure).mockResolvedValue('second'));
  await expect(client.fetch('/')).rejects.toBe(failure);
  expect((await client.fetch('/')).status).toBe(200);
});

test('no other origin gets the token, directly or by a redirect', async () => {
  const other = await serveApi();
  const api = await serve((_, response) => response.writeHead(302, { location: other.url }).end());
  const client = createApiClient(api.url, 'first', async () => 'second');
  for (const url of [other.url, '/']) expect((await client.fetch(url)).status).toBe(401);
  expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
});
