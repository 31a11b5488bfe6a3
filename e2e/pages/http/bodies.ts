import { Buffer, toSource } from 'millrace';
import { sha256 } from 'millrace/crypto';
import {
  download,
  fileBody,
  formBody,
  HttpClient,
  jsonBody,
  multipartBody,
  readMultipart,
  serverSentEvents,
} from 'millrace/http';
import {
  type Cases,
  ENGINE,
  equal,
  equalBytes,
  errorOf,
  EXPOSED,
  fails,
  pattern,
  redirectTo,
  textOf,
} from './support.js';

// Past the size up to which the client gathers a body.
const DATA = pattern(1_100_001);
const streamOf = () => new Blob([DATA]).stream();
const post = (url: string, body, options = {}) => textOf(new HttpClient(options).fetch(url, { method: 'POST', body }));
const receipt = ({ byteCount, sha256, headers }) => [byteCount, sha256, headers['content-length']];
const expected = (hasLength: boolean) => [DATA.length, sha256(DATA).hex(), hasLength ? String(DATA.length) : undefined];

export const bodyCases: Cases = {
  async 'a replayable upload arrives whole, with its length, also after a 307'({ route, openFileSystem }) {
    const fileSystem = await openFileSystem();
    await fileSystem.write('/upload', DATA);
    const bodies = [
      DATA,
      DATA.buffer,
      new DataView(DATA.buffer),
      new Blob([DATA]),
      new Buffer().write(DATA),
      new Buffer().write(DATA).readByteString(),
      await fileBody(fileSystem, '/upload'),
      { contentLength: DATA.length, content: streamOf },
    ];
    const target = await route({});
    const first = await route(redirectTo(target.url, 307));
    for (const body of bodies) await post(first.url, body);
    equal((await target.seen()).map(receipt), Array(bodies.length).fill(expected(true)));
  },

  async 'a one-pass upload streams, except from a browser over HTTP/1.1'({ route, isBrowser }) {
    async function* chunks() {
      yield DATA;
    }
    const sized = { isOneShot: true, contentLength: DATA.length, content: streamOf };
    const bodies = [streamOf(), chunks(), new Response(DATA), toSource(DATA), (sink) => sink.write(DATA), sized];
    const target = await route({});
    for (const body of bodies) {
      const posting = post(target.url, body);
      await (isBrowser ? fails(posting, ENGINE === 'chromium' ? TypeError : 'UNSUPPORTED') : posting);
    }
    equal((await target.seen()).map(receipt), isBrowser ? [] : bodies.map((body) => expected(body === sized)));
  },

  async 'a Request keeps its body, its length and its type, through an interceptor too'({ route }) {
    const target = await route({});
    const copying = ({ request, proceed }) => proceed(new Request(request, { headers: request.headers }));
    for (const interceptors of [[], [copying]]) {
      const client = new HttpClient({ interceptors });
      const init = { method: 'POST', body: DATA, headers: { 'content-type': 'text/plain' } };
      await textOf(client.fetch(new Request(target.url, init)));
      await textOf(client.fetch(target.url, init));
    }
    equal((await target.seen()).map(receipt), Array(4).fill(expected(true)));
    equal(await target.sent('content-type'), Array(4).fill('text/plain'));
  },

  async 'an upload that fails, is short or is cancelled never looks complete'({ route }) {
    const target = await route({});
    const reason = new Error('Enough');
    const halfThen = (end: () => unknown) => ({
      content: () => async (sink) => {
        await sink.write(DATA);
        await sink.flush();
        await end();
      },
    });
    await fails(
      post(
        target.url,
        halfThen(() => Promise.reject(reason)),
      ),
      reason,
    );
    await fails(post(target.url, { contentLength: DATA.length + 1, content: streamOf }), 'SIZE_MISMATCH');
    const body = halfThen(() => new Promise(() => call.cancel(reason)));
    const call = new HttpClient().newCall(target.url, { method: 'POST', body });
    await fails(call.execute(), reason);
    equal(await target.count(), 0);
  },

  async 'text, a form and JSON have their types'({ route }) {
    const target = await route({});
    for (const body of ['é', formBody({ a: 'é &' }), jsonBody({ a: 'é' })]) await post(target.url, body);
    const received = (await target.seen()).map(({ headers, text }) => [headers['content-type'], text]);
    equal(received, [
      ['text/plain;charset=UTF-8', 'é'],
      ['application/x-www-form-urlencoded', 'a=%C3%A9+%26'],
      ['application/json', '{"a":"é"}'],
    ]);
  },

  async 'multipart agrees with the platform’s, written and read'({ route }) {
    const form = new FormData();
    form.set('title', 'Maps é');
    form.set('file', new File(['line\r\n--'], 'a b.txt'));
    const target = await route({});
    for (const body of [form, multipartBody(form)]) await post(target.url, body);
    equal(await target.count(), 2);
    for (const { headers, text, byteCount } of await target.seen()) {
      equal(headers['content-length'], String(byteCount));
      const { url } = await route({ text, headers: { 'content-type': headers['content-type']! } });
      const parsed = await (await new HttpClient().fetch(url)).formData();
      equal([parsed.get('title'), await (parsed.get('file') as File).text()], ['Maps é', 'line\r\n--']);
      const parts: unknown[] = [];
      for await (const { name, fileName, source } of readMultipart(await new HttpClient().fetch(url))) {
        parts.push(`${name} ${fileName} ${await source.readUtf8()}`);
      }
      equal(parts, ['title null Maps é', 'file a b.txt line\r\n--']);
    }
  },

  async 'a form with a file arrives from a Request, and through an interceptor'({ route }) {
    const body = new FormData();
    body.set('file', new File(['content'], 'a.txt'));
    const target = await route({});
    const copying = ({ request, proceed }) => proceed(new Request(request));
    for (const interceptors of [[], [copying]]) {
      await post(target.url, body, { interceptors });
      await textOf(new HttpClient({ interceptors }).fetch(new Request(target.url, { method: 'POST', body })));
    }
    const hasFile = ({ text }) => text.includes('\r\n\r\ncontent\r\n--');
    equal((await target.seen()).map(hasFile), Array(4).fill(true));
  },

  async 'server-sent events resume after the last whole event'({ route }) {
    const headers = { 'content-type': 'text/event-stream' };
    const site = await route(
      { headers, text: 'retry: 1\nid: 1\ndata: one\n\nid: 2\ndata: half' },
      { headers, text: ': '.padEnd(100, '-'), chunked: true, fault: 'cut' },
      { headers, text: 'id: 2\ndata: two\n\n' },
      { status: 204 },
    );
    const received: string[] = [];
    for await (const { data } of serverSentEvents(site.url, { fetch: new HttpClient().fetch })) received.push(data);
    equal(
      [received, await site.sent('last-event-id')],
      [
        ['one', 'two'],
        [null, '1', '1', '2'],
      ],
    );
  },

  async 'leaving the loop closes an event stream'({ route }) {
    const site = await route({
      headers: { 'content-type': 'text/event-stream' },
      text: 'data: a\n\n'.repeat(4),
      fault: 'stall',
    });
    const events = serverSentEvents(site.url);
    equal((await events.next()).value?.data, 'a');
    await events.return!();
    await site.closed();
  },

  async 'a broken download resumes where it stopped'({ route, openFileSystem, isCrossOrigin }) {
    const fileSystem = await openFileSystem();
    const headers = { ...EXPOSED, etag: '"1"', 'cache-control': 'no-store' };
    const file = { byteCount: DATA.length, ranges: true, headers };
    const site = await route({ ...file, fault: 'stall' }, file);
    const controller = new AbortController();
    const onProgress = (progress) => Object.values(progress).includes(DATA.length >> 1) && controller.abort();
    const { fetch } = new HttpClient();
    await errorOf(download(site.url, fileSystem, '/file', { fetch, onProgress, signal: controller.signal }));
    equal(await fileSystem.exists('/file'), false);
    await download(site.url, fileSystem, '/file', { fetch });
    equalBytes(await fileSystem.read('/file', (source) => source.readByteArray()), DATA);
    equal(
      [await site.sent('range'), await site.sent('if-range')],
      [
        [null, `bytes=${DATA.length >> 1}-`],
        [null, isCrossOrigin ? null : '"1"'],
      ],
    );
    // If-Range would cause one, so across origins the ETag of the answer is compared instead.
    equal(await site.preflightCount(), 0);
  },
};
