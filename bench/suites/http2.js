// Small GETs over TLS on loopback, where what the transport adds to node:http2 shows most.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:http2';
import { Dispatcher, HttpClient } from 'millrace/http';
import { Http2Transport } from 'millrace/node';
import { makeCertificates } from '../../test/support/certificates.js';
import { compare } from '../harness/compare.js';

export const runtimes = ['node'];

const REQUEST_COUNT = 2000;

/** Each body names its request, so that one on the wrong stream shows. */
const bodyOf = (path) => path.padEnd(100, '.');

/** Runs in a process of its own, which ends with its parent. */
const SERVER = `
  process.on('disconnect', () => process.exit());
  process.on('message', ({ key, cert }) => {
    const server = require('node:http2').createSecureServer({ key, cert });
    server.on('stream', (stream, headers) => {
      const body = (${bodyOf})(headers[':path']);
      stream.respond({ 'content-type': 'text/plain', 'content-length': body.length });
      stream.end(body);
    });
    server.listen(0, '127.0.0.1', () => process.send(server.address().port));
  });`;

function getBare(session, path) {
  return new Promise((resolve, reject) => {
    const chunks = [];
    const stream = session.request({ ':path': path });
    stream.on('response', (headers) => headers[':status'] === 200 || reject(new Error('A wrong status')));
    stream.on('data', (chunk) => chunks.push(chunk));
    stream.on('end', () => resolve(Buffer.concat(chunks).toString()));
    stream.on('error', reject);
  });
}

async function getFetched(fetch, url) {
  const response = await fetch(url);
  if (response.status !== 200) throw new Error('A wrong status');
  return response.text();
}

async function getAll(get, concurrency) {
  const texts = [];
  let next = 0;
  async function work() {
    for (let index = next++; index < REQUEST_COUNT; index = next++) texts[index] = await get(`/${index}`);
  }
  await Promise.all(Array.from({ length: concurrency }, work));
  return texts;
}

function workload(name, concurrency, origin, ca) {
  return {
    name,
    unit: 'requests/s',
    prepare() {
      const transport = new Http2Transport({ ca });
      const dispatcher = new Dispatcher({ maxRequestsPerHost: concurrency });
      const client = new HttpClient({ fetch: transport.fetch, dispatcher });
      return { transport, client, session: connect(origin, { ca }) };
    },
    release({ transport, session }) {
      session.close();
      return transport.close();
    },
    amount: () => REQUEST_COUNT,
    contenders: {
      millrace: ({ transport }) => getAll((path) => getFetched(transport.fetch, origin + path), concurrency),
      'millrace-client': ({ client }) => getAll((path) => getFetched(client.fetch, origin + path), concurrency),
      'node:http2': ({ session }) => getAll((path) => getBare(session, path), concurrency),
    },
    check(texts) {
      for (let index = 0; index < REQUEST_COUNT; index++) {
        if (texts[index] !== bodyOf(`/${index}`)) throw new Error('A wrong body');
      }
    },
    targets: { millrace: [{ ratio: 0.8 }] },
  };
}

export async function run(context) {
  const { ca, key, cert } = await makeCertificates();
  const server = spawn(process.execPath, ['--eval', SERVER], { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  try {
    server.send({ key, cert });
    const origin = `https://127.0.0.1:${(await once(server, 'message'))[0]}`;
    return await compare([workload('gets', 1, origin, ca), workload('gets-parallel', 50, origin, ca)], context);
  } finally {
    server.kill();
  }
}
