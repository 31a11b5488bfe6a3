import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { downloadVerified } from '../../examples/recipes/hash-download.js';
import { noise } from '../support/data.js';
import { expectBytes, RecordingStream } from '../support/streams.js';

const BODY = noise(500_001);
const HASH = createHash('sha256').update(BODY).digest('hex');

const server = createServer(({ url }, response) => {
  if (url === '/whole') response.end(BODY);
  else if (url === '/gzip') response.writeHead(200, { 'Content-Encoding': 'gzip' }).end(gzipSync(BODY));
  else if (url === '/changed') response.end(BODY.with(250_000, BODY[250_000] ^ 1));
  else if (url === '/cut') {
    response.writeHead(200, { 'Content-Length': BODY.length }).write(BODY.subarray(0, 1000), () => response.destroy());
  } else response.writeHead(404).end('Not here');
});
const at = (path: string) => `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;

beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => server.close().closeAllConnections());

test.each([
  ['/whole', HASH],
  ['/gzip', HASH.toUpperCase()],
])('%s is saved, and the output closed', async (path, hash) => {
  const saved = new RecordingStream();
  await downloadVerified(at(path), hash, saved.output);
  expectBytes(saved.bytes, BODY);
  expect(saved.calls.at(-1)).toBe('close');
});

test.each([
  ['/changed', `Expected SHA-256 ${HASH}, got `],
  ['/cut', 'terminated'],
  ['/missing', 'HTTP 404'],
])('%s fails, and the output is aborted', async (path, message) => {
  const saved = new RecordingStream();
  await expect(downloadVerified(at(path), HASH, saved.output)).rejects.toThrow(message);
  expect(saved.abortReasons).toHaveLength(1);
  expect(saved.calls).not.toContain('close');
});
