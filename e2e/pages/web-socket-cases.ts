// One suite for WebSockets. It runs in Node, browsers and workerd, against test/support/web-socket-server.ts.
import { ByteString } from 'millrace';
import { connectWebSocket, HttpClient } from 'millrace/http';
import { equal, equalBytes, fails, pattern } from '../../test/fs/contract/support.js';

/** Opens a WebSocket and records its callbacks. `ended` gives the arguments of the last one. */
export function record(client, url, options = {}, hooks = {}) {
  const [names, messages] = [[], []];
  const [listener, resolvers] = [{}, {}];
  const [opened, heard, ended] = [['onOpen'], ['onMessage'], ['onClosed', 'onFailure']].map(
    (group) => new Promise<unknown[]>((resolve) => group.forEach((name) => (resolvers[name] = resolve))),
  );
  for (const name of ['onOpen', 'onMessage', 'onClosing', 'onClosed', 'onFailure']) {
    listener[name] = (webSocket, ...values) => {
      if (name === 'onMessage') messages.push(values[0]);
      else names.push(name);
      resolvers[name]?.(values);
      return hooks[name]?.(webSocket, ...values);
    };
  }
  return { webSocket: client.newWebSocket(url, listener, options), names, messages, opened, heard, ended };
}

/** The sizes of the messages that the server got, and the code and reason of the close. */
export async function logOf(client, id) {
  const { webSocket, heard, ended } = record(client, `log?id=${id}`);
  const [text] = await heard;
  webSocket.close();
  await ended;
  return JSON.parse(text);
}

export const cases = {
  async 'messages sent before the opening come back whole and in order'(client) {
    const onMessage = (webSocket, message) => message === 'last' && webSocket.close(3000, 'é');
    const options = { protocols: ['one', 'two'] };
    const { webSocket, names, messages, ended } = record(client, 'echo#part', options, { onMessage });
    const [array, large] = [Uint8Array.of(9, 1, 2), ByteString.from(pattern(300_000))];
    for (const message of ['é😀', '', array.subarray(1), ByteString.EMPTY, large]) equal(webSocket.send(message), true);
    array.fill(0);
    equal(webSocket.queueSize, 300_008);
    webSocket.send('last');
    equal(await ended, [3000, 'é']);
    equal([messages[0], messages[1], messages[2].hex(), messages[3].size], ['é😀', '', '0102', 0]);
    for (const bytes of [messages[4], large]) equalBytes(bytes.toByteArray(), pattern(300_000));
    equal([names, webSocket.protocol], [['onOpen', 'onClosing', 'onClosed'], 'two']);
    equal([webSocket.url.slice(0, 3), webSocket.send('late'), webSocket.close()], ['ws:', false, false]);
  },

  async 'close sends what is queued first'(client, id) {
    const { webSocket, ended } = record(client, `sink?id=${id}`);
    for (const size of [1_000_000, 1, 2_000_000]) webSocket.send(new Uint8Array(size));
    equal([webSocket.close(), webSocket.close(), webSocket.send('late')], [true, false, false]);
    equal(await ended, [1000, '']);
    equal(await logOf(client, id), [[1_000_000, 1, 2_000_000], 1000, '']);
  },

  async 'a full queue refuses the message, and closes after the others'(client, id) {
    const { webSocket, ended } = record(client, `sink?id=${id}`, { maxQueueSize: 10 });
    equal(
      ['12345678', 'é', 'x', ''].map((text) => webSocket.send(text)),
      [true, true, false, false],
    );
    equal((await ended)[0], 4413);
    equal(await logOf(client, id), [[8, 2], 4413, 'The send queue is full']);
  },

  async 'bad arguments throw and leave it open'(client) {
    const { webSocket, opened, ended } = record(client, 'echo');
    await opened;
    for (const code of [999, 1001, 1006, 2999, 5000, 3000.5]) await fails(() => webSocket.close(code), RangeError);
    await fails(() => webSocket.close(1000, 'é'.repeat(62)), RangeError);
    await fails(() => webSocket.close('1000'), TypeError);
    await fails(() => webSocket.send(5), TypeError);
    await fails(() => client.newWebSocket('ftp://127.0.0.1/', {}), TypeError);
    await fails(() => client.newWebSocket('echo', { onOpen: 1 }), TypeError);
    for (const protocols of ['a', ['a b'], ['a', 'a']]) {
      await fails(() => client.newWebSocket('echo', {}, { protocols }), TypeError);
    }
    webSocket.close(4999, 'x'.repeat(123));
    equal(await ended, [4999, 'x'.repeat(123)]);
  },

  async 'the peer closes, and is answered'(client, id) {
    const { names, messages, ended } = record(client, `send?size=60000&code=1001&id=${id}`);
    equal(await ended, [1001, 'done']);
    equal([names, messages.length], [['onOpen', 'onClosing', 'onClosed'], 2]);
    equal((await logOf(client, id))[1] === 1006, false);
  },

  async 'a refused handshake and a dropped connection are failures'(client) {
    for (const [path, expected] of [
      ['refuse', ['onFailure']],
      ['drop', ['onOpen', 'onFailure']],
    ]) {
      const { webSocket, names, ended } = record(client, `${path}?token=secret`);
      webSocket.send('x');
      const [error] = await ended;
      equal([names, error.code, error.message.includes('secret')], [expected, 'IO', false]);
    }
    await fails(connectWebSocket(client, 'refuse'), 'IO');
  },

  async 'a cancel does not look like a close to the peer'(client, id) {
    const { webSocket, names, opened, ended } = record(client, `sink?id=${id}`);
    await opened;
    webSocket.cancel();
    equal((await ended)[0].name, 'AbortError');
    equal([1006, 4499].includes((await logOf(client, id))[1]), true);
    equal(names, ['onOpen', 'onFailure']);
  },

  async 'a signal cancels, before and during the handshake'(client) {
    const controller = new AbortController();
    const during = record(client, 'echo', { signal: controller.signal });
    controller.abort('stop');
    const before = record(client, 'echo', { signal: controller.signal });
    equal([before.names, before.webSocket.send('x')], [[], false]);
    equal([await during.ended, await before.ended], [['stop'], ['stop']]);
  },

  async 'a listener that throws or rejects fails the connection'(client) {
    const error = new Error('From the listener');
    for (const hooks of [
      { onOpen: () => Promise.reject(error) },
      {
        onMessage() {
          throw error;
        },
      },
    ]) {
      const { names, ended } = record(client, 'text', {}, hooks);
      equal([(await ended)[0] === error, names], [true, ['onOpen', 'onFailure']]);
    }
  },

  async 'a silent peer times out'(client) {
    const { webSocket, opened, ended } = record(client, 'deaf', { closeTimeoutMillis: 30 });
    await opened;
    webSocket.close();
    equal((await ended)[0].code, 'TIMEOUT');
    equal((await record(client.with({ callTimeoutMillis: 30 }), 'hang').ended)[0].code, 'TIMEOUT');
    await fails(connectWebSocket(client, 'hang', { timeoutMillis: 30 }), 'TIMEOUT');
  },

  async 'a Socket still reads the reply after its sink is closed'(client, id) {
    const socket = await connectWebSocket(client, `echo?id=${id}`);
    const bytes = pattern(3_000_000);
    const sending = socket.sink.write(bytes).then(() => socket.sink.close());
    equalBytes(await socket.source.readByteArray(bytes.length), bytes);
    await sending;
    await socket.close();
    equal((await logOf(client, id))[1], 1000);
  },

  async 'a Socket ends on a normal close, and fails on any other'(client) {
    const whole = await connectWebSocket(client, 'send?size=200000');
    equalBytes(await whole.source.readByteArray(), pattern(200_000));
    await fails(async () => {
      await whole.sink.writeUtf8('late');
      await whole.sink.flush();
    }, 'IO');
    const cut = await connectWebSocket(client, 'send?size=200000&code=1011');
    equalBytes(await cut.source.readByteArray(200_000), pattern(200_000));
    await fails(cut.source.exhausted(), 'IO');
    await fails((await connectWebSocket(client, 'text')).source.exhausted(), 'UNSUPPORTED');
  },

  async 'a Socket pauses past maxBufferSize, or fails if it cannot'(client, id, canPause) {
    const socket = await connectWebSocket(client, 'send?size=400000', { maxBufferSize: 1000 });
    if (!canPause) return fails(socket.source.readByteArray(), 'LIMIT');
    equalBytes(await socket.source.readByteArray(), pattern(400_000));
    return socket.close();
  },
};

/** Runs every case on the platform's WebSocket. Gives "passed" or the error for each. */
export async function run(baseUrl: string) {
  const outcomes = {};
  addEventListener('unhandledrejection', ({ reason }) => (outcomes.unhandled = String(reason)));
  for (const [name, one] of Object.entries(cases)) {
    let timer;
    const hang = new Promise((_, reject) => (timer = setTimeout(reject, 10_000, new Error('It hangs'))));
    const running = one(new HttpClient({ baseUrl }), crypto.randomUUID(), false);
    outcomes[name] = await Promise.race([running, hang]).then(() => 'passed', String);
    clearTimeout(timer);
  }
  return outcomes;
}
