import { toSource } from 'millrace';
import { Dispatcher, HttpClient, responseInfo } from 'millrace/http';
import {
  bytesOf,
  type Cases,
  drain,
  ENGINE,
  equal,
  equalBytes,
  errorOf,
  EXPOSED,
  fails,
  pattern,
  redirectTo,
  textOf,
  until,
} from './support.js';

const QUICK_RETRY = { retry: { initialDelayMillis: 1 } };

export const callCases: Cases = {
  async 'an unbound fetch answers as the platform does'({ route }) {
    const { url } = await route({ status: 418, text: 'tea', headers: { 'content-type': 'text/x-tea' } });
    const describe = async (response: Response) => {
      const { url, redirected, status, statusText, ok, type } = response.clone();
      const blob = await response.blob();
      return [response instanceof Response, url, redirected, status, statusText, ok, type, blob.type, blob.size];
    };
    const expected = await describe(await fetch(url));
    for (const options of [{}, { readTimeoutMillis: 60_000, callTimeoutMillis: 60_000 }]) {
      const { fetch } = new HttpClient(options);
      for (const input of [url, new URL(url), new Request(url)]) equal(await describe(await fetch(input)), expected);
    }
  },

  async 'the platform’s own fetch can be the transport'({ route }) {
    equal(await textOf(new HttpClient({ fetch }).fetch((await route({ text: 'ok' })).url)), 'ok');
  },

  async 'a relative URL is resolved against the page, and refused without one'({ route, isBrowser, isCrossOrigin }) {
    const path = new URL((await route({ text: 'ok' })).url).pathname;
    if (!isBrowser) await fails(new HttpClient().fetch(path), TypeError);
    else if (!isCrossOrigin) equal(await textOf(new HttpClient().fetch(path)), 'ok');
  },

  async 'responses without a body pass through'({ route }) {
    const client = new HttpClient({ readTimeoutMillis: 60_000 });
    for (const status of [204, 205, 304]) {
      const response = await client.fetch((await route({ status })).url);
      equal([response.status, await response.text()], [status, '']);
    }
    const head = await client.fetch((await route({ text: 'four' })).url, { method: 'HEAD' });
    equal([head.headers.get('content-length'), await head.text()], ['4', '']);
  },

  async 'a response is a source'({ route }) {
    const { url } = await route({ byteCount: 700_001, chunked: true });
    const client = new HttpClient({ readTimeoutMillis: 60_000 });
    equalBytes(await toSource(await client.fetch(url)).readByteArray(), pattern(700_001));
  },

  async 'a redirect is followed, and each hop is seen outside a browser'({ route, isBrowser }) {
    const target = await route({ text: 'here' });
    const first = await route(redirectTo(target.url));
    const hops: number[] = [];
    const record = async ({ request, proceed }) => {
      const response = await proceed(request);
      hops.push(response.status);
      return response;
    };
    const response = await new HttpClient({ networkInterceptors: [record] }).fetch(first.url);
    equal([response.url, response.redirected, response.clone().url], [target.url, true, target.url]);
    equal([await response.text(), hops], ['here', isBrowser ? [200] : [302, 200]]);
    equal(responseInfo(response)!.priorResponse?.status, isBrowser ? undefined : 302);
  },

  async 'a manual redirect has status 0 in a browser'({ route, isBrowser }) {
    const { url } = await route(redirectTo('/nowhere'));
    for (const options of [{}, { callTimeoutMillis: 60_000 }]) {
      const response = await new HttpClient(options).fetch(url, { redirect: 'manual' });
      equal([response.status, response.ok, await response.text()], [isBrowser ? 0 : 302, false, '']);
    }
  },

  async 'a 303 drops the body and a 307 keeps it'({ route }) {
    const target = await route({});
    for (const status of [303, 307]) {
      const { url } = await route(redirectTo(target.url, status));
      await textOf(new HttpClient().fetch(url, { method: 'POST', body: 'kept' }));
    }
    const requests = (await target.seen()).map(({ method, text }) => `${method} ${text}`);
    equal(requests, ['GET ', 'POST kept']);
  },

  async 'a redirect loop ends after 20 hops'({ route, isBrowser }) {
    const loop = await route(redirectTo('?again'));
    await fails(new HttpClient().fetch(loop.url), isBrowser ? TypeError : 'LIMIT');
    equal(await loop.count(), 21);
  },

  async 'credentials do not cross to another origin'({ route, otherRoute, isBrowser }) {
    const target = await otherRoute({});
    const first = await route(redirectTo(target.url));
    const client = new HttpClient({ headers: { authorization: 'Bearer made-up' } });
    await textOf(client.fetch(first.url, { headers: { cookie: 'a=1' } }));
    equal(
      [await first.sent('authorization'), await first.sent('cookie')],
      [['Bearer made-up'], [isBrowser ? null : 'a=1']],
    );
    equal([await target.sent('authorization'), await target.sent('cookie')], [[null], [null]]);
  },

  async 'an authenticator does not answer the origin that a redirect led to'({ route, otherRoute }) {
    const target = await otherRoute({ status: 401 });
    const first = await route(redirectTo(target.url));
    const response = await new HttpClient({ authenticator: signIn }).fetch(first.url);
    equal([response.status, await response.text(), await target.sent('authorization')], [401, '', [null]]);
  },

  async 'an authenticator answers a 401, and the body is sent again'({ route }) {
    const guarded = await route({ status: 401 }, { text: 'in' });
    const client = new HttpClient({ authenticator: signIn });
    equal(await textOf(client.fetch(guarded.url, { method: 'POST', body: 'twice' })), 'in');
    equal(await guarded.sent('authorization'), [null, 'Bearer made-up']);
    equal((await guarded.seen())[1].text, 'twice');
  },

  async 'a POST is not repeated for a 401 from where it was redirected to'({ route }) {
    const receipt = await route({ status: 401 }, {});
    const order = await route(redirectTo(receipt.url, 303));
    await textOf(new HttpClient({ authenticator: signIn }).fetch(order.url, { method: 'POST', body: 'once' }));
    equal(await order.count(), 1);
  },

  async 'redirect: error refuses a redirect'({ route }) {
    const target = await route({});
    await fails(new HttpClient().fetch((await route(redirectTo(target.url))).url, { redirect: 'error' }), TypeError);
    equal([await textOf(new HttpClient().fetch(target.url, { redirect: 'error' })), await target.count()], ['', 1]);
  },

  async 'a cookie jar is filled and used outside a browser'({ route, isBrowser }) {
    const site = await route({ headers: { 'set-cookie': ['a=1; Max-Age=0', 'b=2; Max-Age=0'] } });
    const kept: string[] = [];
    const cookieJar = {
      getCookieString: () => kept.map((cookie) => cookie.split(';')[0]).join('; '),
      setCookie: (cookie: string) => void kept.push(cookie),
    };
    const client = new HttpClient({ cookieJar });
    for (let count = 0; count < 2; count++) await textOf(client.fetch(site.url));
    equal(await site.sent('cookie'), [null, isBrowser ? null : 'a=1; b=2']);
    equal(kept.length, isBrowser ? 0 : 4);
  },

  async 'ETag, Vary, Date, Age and Retry-After are hidden across origins'({ route, isCrossOrigin }) {
    const headers = { etag: '"1"', vary: 'accept', date: new Date().toUTCString(), age: '1', 'retry-after': '1' };
    const response = await new HttpClient().fetch((await route({ headers })).url);
    const names = Object.keys(headers);
    equal(
      [names.filter((name) => response.headers.has(name)), await response.text()],
      [isCrossOrigin ? [] : names, ''],
    );
  },

  async 'only If-None-Match, and nothing that the client adds, causes a preflight'({ route, isCrossOrigin }) {
    const site = await route({});
    await textOf(new HttpClient().fetch(site.url));
    await textOf(new HttpClient().fetch(site.url, { method: 'POST', body: new URLSearchParams({ a: '1' }) }));
    equal(await site.preflightCount(), 0);
    await textOf(new HttpClient().fetch(site.url, { headers: { 'if-none-match': '"1"' } }));
    equal(await site.preflightCount(), Number(isCrossOrigin));
  },

  async 'an inflated body has no stale length or encoding'({ route }) {
    const text = 'again '.repeat(5000);
    const response = await new HttpClient().fetch((await route({ text, gzip: true, headers: EXPOSED })).url);
    equal([response.headers.get('content-length'), response.headers.get('content-encoding')], [null, null]);
    equal((await response.text()) === text, true);
  },

  async 'the length of an inflated body stays stale only where its encoding is hidden'({ route, isCrossOrigin }) {
    const { url } = await route({ text: 'again '.repeat(5000), gzip: true });
    const isStale = async (response: Response) =>
      Number(response.headers.get('content-length') ?? 30_000) < (await response.text()).length;
    equal([await isStale(await fetch(url)), await isStale(await new HttpClient().fetch(url))], [true, isCrossOrigin]);
  },

  async 'a reset and a 503 are retried for a GET, and not for a POST'({ route }) {
    const answers = [{ fault: 'reset' }, { status: 503, headers: { 'retry-after': '0' } }, { text: 'third' }] as const;
    const client = new HttpClient(QUICK_RETRY);
    equal(await textOf(client.fetch((await route(...answers)).url)), 'third');
    const posted = await route(...answers);
    await errorOf(client.fetch(posted.url, { method: 'POST', body: 'once' }));
    equal(await posted.count(), 1);
  },

  async 'a truncated body fails, unless WebKitGTK has no length to tell it by'({ route, isCrossOrigin }) {
    for (const answer of [{}, { headers: EXPOSED }, { chunked: true }]) {
      const { url } = await route({ byteCount: 200_000, fault: 'cut', ...answer });
      const isUnseen = ENGINE === 'webkit' && (answer.chunked || (isCrossOrigin && !answer.headers));
      for (const options of [{}, { readTimeoutMillis: 60_000 }]) {
        const reading = bytesOf(new HttpClient(options).fetch(url));
        if (isUnseen) equalBytes(await reading, pattern(100_000));
        else await errorOf(reading);
      }
    }
  },

  async 'a body that its encoding made longer is not taken for a truncated one'({ route }) {
    for (const headers of [{}, EXPOSED]) {
      equal(await textOf(new HttpClient().fetch((await route({ text: 'a', gzip: true, headers })).url)), 'a');
    }
  },

  async 'both timeouts cover the headers and the body'({ route }) {
    const check = async (option: string, fault: 'silence' | 'stall') => {
      const site = await route({ byteCount: 20_000, fault });
      await fails(bytesOf(new HttpClient({ [option]: 150 }).fetch(site.url)), 'TIMEOUT');
      await site.closed();
    };
    const options = ['callTimeoutMillis', 'readTimeoutMillis'];
    await Promise.all(options.flatMap((option) => [check(option, 'silence'), check(option, 'stall')]));
  },

  async 'every way to read a body, or its clone, gives the reason of its failure'({ route }) {
    const headers = { 'content-type': 'application/x-www-form-urlencoded', 'cache-control': 'no-store' };
    const { url } = await route({ byteCount: 20_000, fault: 'stall', headers });
    for (const name of ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text']) {
      const call = new HttpClient({ callTimeoutMillis: 60_000 }).newCall(url);
      const response = await call.execute();
      const reason = new Error('Enough');
      const failing = [response.clone(), response].map((one) => errorOf(one[name]()));
      equal(response.bodyUsed, true);
      call.cancel(reason);
      for (const error of await Promise.all(failing)) equal([name, error.message], [name, reason.message]);
      await fails(response[name](), TypeError);
    }
  },

  async 'a cancel before the call sends nothing'({ route }) {
    const site = await route({});
    const reason = new Error('Enough');
    await fails(new HttpClient().fetch(site.url, { signal: AbortSignal.abort(reason) }), reason);
    const call = new HttpClient().newCall(site.url);
    call.cancel(reason);
    await fails(call.execute(), reason);
    equal(await site.count(), 0);
  },

  async 'a cancel ends the wait for headers, and the wait for a retry'({ route }) {
    for (const answer of [{ fault: 'silence' }, { status: 503 }] as const) {
      const site = await route(answer);
      const call = new HttpClient({ retry: { initialDelayMillis: 20_000, maxDelayMillis: 20_000 } }).newCall(site.url);
      const reason = new Error('Enough');
      const failing = fails(call.execute(), reason);
      await site.arrived();
      call.cancel(reason);
      await Promise.all([failing, site.closed()]);
    }
  },

  async 'a cancel of the call, its signal or its body ends a download'({ route }) {
    for (const way of ['call', 'signal', 'body']) {
      const site = await route({ byteCount: 20_000, fault: 'stall' });
      const [controller, reason] = [new AbortController(), new Error('Enough')];
      const call = new HttpClient().newCall(site.url, { signal: controller.signal });
      const reader = (await call.execute()).body!.getReader();
      await reader.read();
      if (way === 'call') call.cancel(reason);
      if (way === 'signal') controller.abort(reason);
      if (way === 'body') await reader.cancel();
      else {
        // By its message, since workerd fails its own streams with a copy of the reason.
        equal((await errorOf(drain(reader))).message, reason.message);
      }
      await site.closed();
    }
  },

  async 'the dispatcher holds its limit, and keeps no slot for an unread body'({ route }) {
    const site = await route({ text: 'unread', held: true, headers: { 'cache-control': 'no-store' } });
    const dispatcher = new Dispatcher({ maxRequestsPerHost: 2 });
    const client = new HttpClient({ dispatcher });
    const outcomes: unknown[] = [];
    const calls = [0, 1, 2, 3, 4].map((index) => client.newCall(`${site.url}?${index}`));
    for (const call of calls) {
      call.enqueue({ onResponse: () => outcomes.push('response'), onFailure: () => outcomes.push('failure') });
    }
    await site.arrived(2);
    equal([dispatcher.runningCallCount, dispatcher.queuedCallCount, await site.count()], [2, 3, 2]);
    calls[3].cancel();
    await site.release();
    await until(() => outcomes.length === 5 && dispatcher.runningCallCount === 0);
    equal((await site.seen()).map(({ search }) => search).sort(), ['?0', '?1', '?2', '?4']);
    equal(outcomes.sort(), ['failure', 'response', 'response', 'response', 'response']);
  },
};

function signIn(_: Response, request: Request) {
  request.headers.set('authorization', 'Bearer made-up');
  return request;
}
