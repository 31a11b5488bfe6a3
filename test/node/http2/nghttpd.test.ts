// The transport against the server of the nghttp2 project.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findProgram } from '../../../scripts/find-program.js';
import { collect, noise, streamOf } from '../../support/data.js';
import { certificates, eventually, listen, newTransport, relayTo, textOf } from '../../support/http2-server.js';
import { expectBytes } from '../../support/streams.js';
import { recordPushes } from './support.js';

const large = noise(1_000_000);

describe.each(['https', 'http'] as const)('over %s', (scheme) => {
  /** Serves `/page` and `/large`, behind a relay that counts the connections. */
  async function startNghttpd(...options) {
    const directory = mkdtempSync(join(tmpdir(), 'millrace-nghttpd-'));
    const files = { key: certificates.key, cert: certificates.cert, page: 'page', large };
    for (const [name, content] of Object.entries(files)) writeFileSync(join(directory, name), content);
    // nghttpd cannot report a port that the system chose.
    const placeholder = createServer();
    const { port } = await listen(placeholder, scheme);
    await once(placeholder.close(), 'close');
    const security = scheme === 'https' ? ['key', 'cert'] : ['--no-tls'];
    const parameters = ['--address=127.0.0.1', ...options, `${port}`, ...security];
    const child = spawn(findProgram('nghttpd') ?? 'nghttpd', parameters, { cwd: directory, stdio: 'ignore' });
    onTestFinished(() => {
      child.kill();
      rmSync(directory, { recursive: true });
    });
    await once(child, 'spawn');
    await eventually(() => once(connect(port, '127.0.0.1').end().resume(), 'connect'));
    return { ...(await relayTo({ port, scheme })), child };
  }

  test('many requests pass its stream limit on one connection, with padding and trailers', async () => {
    const { url, sockets } = await startNghttpd('--max-concurrent-streams=3', '--padding=100', '--trailer=a: b');
    const { fetch } = newTransport(scheme === 'https' ? { pins: { '127.0.0.1': [certificates.pin] } } : {});
    const pages = Promise.all(Array.from({ length: 40 }, () => textOf(fetch(`${url}/page`))));
    await (await fetch(`${url}/large`)).body.cancel();
    expectBytes(await collect((await fetch(`${url}/large`)).body), large);
    expect(await pages).toEqual(Array(40).fill('page'));
    expect((await fetch(`${url}/large`, { method: 'HEAD' })).headers.get('content-length')).toBe('1000000');
    expect(sockets).toHaveLength(1);
  });

  test('its compressed error page is inflated', async () => {
    const { url } = await startNghttpd('--error-gzip');
    const response = await newTransport().fetch(`${url}/missing`);
    expect([response.status, await response.text()]).toEqual([404, expect.stringContaining('404 Not Found')]);
  });

  test('uploads pass through a small window', async () => {
    const { url } = await startNghttpd('--echo-upload', '--window-bits=14');
    const { fetch } = newTransport();
    for (const body of [large, streamOf(large)]) {
      expectBytes(await collect((await fetch(url, { method: 'POST', body, duplex: 'half' })).body), large);
    }
  });

  test('an early response, which it follows with a reset, is whole', async () => {
    const { url } = await startNghttpd('--early-response');
    const { fetch } = newTransport();
    for (const body of [large, streamOf(large)]) {
      expectBytes(await collect((await fetch(`${url}/large`, { method: 'POST', body, duplex: 'half' })).body), large);
    }
  });

  test('its pushes are observed, or refused', async () => {
    const { url } = await startNghttpd('--push=/page=/large');
    expect(await textOf(newTransport().fetch(`${url}/page`))).toBe('page');
    const { pushObserver, pushes } = recordPushes();
    expect(await textOf(newTransport({ pushObserver }).fetch(`${url}/page`))).toBe('page');
    await eventually(() => expect(pushes['/large'].isDone).toBe(true));
    expect(pushes['/large'].calls.join()).toMatch(/^request,headers,(data,)+data last$/);
    expectBytes(pushes['/large'].body, large);
  });
});
