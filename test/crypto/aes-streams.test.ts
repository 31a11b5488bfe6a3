import { createCipheriv } from 'node:crypto';
import fc from 'fast-check';
import { ByteString } from 'millrace';
import {
  aesCbcDecryptSink,
  aesCbcDecryptSource,
  aesCbcEncryptSink,
  aesCbcEncryptSource,
  aesCtrSink,
  aesCtrSource,
} from 'millrace/crypto';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { chunksOf, concat, noise, streamOf } from '../support/data.js';
import {
  checkPoolAfterEach,
  expectBytes,
  failWith,
  gate,
  isPending,
  RecordingSink,
  RecordingSource,
  RecordingStream,
  stalledStream,
} from '../support/streams.js';

checkPoolAfterEach();
afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllGlobals();
});

const CHUNK = 65_536;
const OPTIONS = { key: noise(32, 7), iv: noise(16, 8) };
const hex = (text: string) => Uint8Array.from(Buffer.from(text, 'hex'));
const importKey = (name, usage) => crypto.subtle.importKey('raw', OPTIONS.key, name, false, [usage]);

function encrypted(mode: string, data: Uint8Array, { key, iv } = OPTIONS) {
  const cipher = createCipheriv(`aes-${key.length * 8}-${mode}`, key, iv);
  return concat([cipher.update(data), cipher.final()]);
}

async function read(source) {
  try {
    return await source.readByteArray();
  } finally {
    await source.close();
  }
}

async function write(open, data: Uint8Array, options, sizes?, flushes = false) {
  const recording = new RecordingStream();
  const sink = open(recording.output, options);
  for (const chunk of chunksOf(data, sizes)) {
    await sink.write(chunk);
    if (flushes) await sink.flush();
  }
  await sink.close();
  return recording.bytes;
}

/** Holds back WebCrypto's answers until `open` is called. */
function delayWebCrypto() {
  const [entered, released] = [gate(), gate()];
  const answers: Promise<unknown>[] = [];
  for (const name of ['encrypt', 'decrypt'] as const) {
    const real = crypto.subtle[name].bind(crypto.subtle);
    vi.spyOn(crypto.subtle, name).mockImplementation((...parameters) => {
      entered.open();
      const answer = real(...parameters);
      answers.push(answer);
      return released.opened.then(() => answer);
    });
  }
  return { entered: entered.opened, open: () => Promise.all(answers).then(released.open) };
}

describe('NIST SP 800-38A, appendix F', () => {
  const plain = hex(
    '6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e5130c81c46a35ce411e5fbc1191a0a52eff69f2445df4f9b17ad2b417be66c3710',
  );
  test.each([
    {
      key: '2b7e151628aed2a6abf7158809cf4f3c',
      cbc: '7649abac8119b246cee98e9b12e9197d5086cb9b507219ee95db113a917678b273bed6b8e3c1743b7116e69e222295163ff1caa1681fac09120eca307586e1a7',
      ctr: '874d6191b620e3261bef6864990db6ce9806f66b7970fdff8617187bb9fffdff5ae4df3edbd5d35e5b4f09020db03eab1e031dda2fbe03d1792170a0f3009cee',
    },
    {
      key: '603deb1015ca71be2b73aef0857d77811f352c073b6108d72d9810a30914dff4',
      cbc: 'f58c4c04d6e5f1ba779eabfb5f7bfbd69cfc4e967edb808d679f777bc6702c7d39f23369a9d9bacfa530e26304231461b2eb05e2c39be9fcda6c19078c6a9d1b',
      ctr: '601ec313775789a5b7a7f504bbf3d228f443e3ca4d62b59aca84e990cacaf5c52b0930daa23de94ce87017ba2d84988ddfc9c58db67aada613c2dd08457941a6',
    },
  ])('key $key', async ({ key, cbc, ctr }) => {
    const cbcOptions = { key: ByteString.decodeHex(key), iv: ByteString.decodeHex('000102030405060708090a0b0c0d0e0f') };
    const padded = await read(aesCbcEncryptSource(plain, cbcOptions));
    expectBytes(padded.subarray(0, -16), hex(cbc));
    expectBytes(await read(aesCbcDecryptSource(padded, cbcOptions)), plain);
    expectBytes(
      await read(aesCtrSource(plain, { key: hex(key), iv: hex('f0f1f2f3f4f5f6f7f8f9fafbfcfdfeff') })),
      hex(ctr),
    );
  });
});

describe.each([
  { name: 'CBC encryption', mode: 'cbc', usage: 'encrypt', source: aesCbcEncryptSource, sink: aesCbcEncryptSink },
  { name: 'CBC decryption', mode: 'cbc', usage: 'decrypt', source: aesCbcDecryptSource, sink: aesCbcDecryptSink },
  { name: 'CTR encryption', mode: 'ctr', usage: 'encrypt', source: aesCtrSource, sink: aesCtrSink },
  { name: 'CTR decryption', mode: 'ctr', usage: 'decrypt', source: aesCtrSource, sink: aesCtrSink },
])('$name', ({ mode, usage, source, sink }) => {
  function sample(size: number, options = OPTIONS) {
    const pair = [noise(size, size + 1), encrypted(mode, noise(size, size + 1), options)];
    return usage === 'encrypt' ? pair : pair.reverse();
  }

  test('agrees with node:crypto for any length, key size and chunking', async () => {
    const cases = fc.record({
      size: fc
        .tuple(fc.nat(2), fc.integer({ min: -33, max: 33 }))
        .map(([count, rest]) => Math.abs(count * CHUNK + rest)),
      keySize: fc.constantFrom(16, 24, 32),
      small: fc.array(fc.integer({ min: 1, max: 40 }), { maxLength: 3 }),
      large: fc.integer({ min: 20_000, max: 90_000 }),
      flushes: fc.boolean(),
    });
    const property = fc.asyncProperty(cases, async ({ size, keySize, small, large, flushes }) => {
      const options = { key: noise(keySize, large), iv: noise(16, large + 1) };
      const [input, expected] = sample(size, options);
      expectBytes(await read(source(streamOf(input, [...small, large]), options)), expected);
      expectBytes(await write(sink, input, options, [...small, large], flushes), expected);
    });
    await fc.assert(property, { seed: 38, numRuns: 25 });
  });

  test.each([0, 1, 15, 16, 17, 48])('takes %i bytes one at a time, with a flush after each', async (size) => {
    const [input, expected] = sample(size);
    expectBytes(await write(sink, input, OPTIONS, 1, true), expected);
  });

  test('takes a CryptoKey that has only the one usage', async () => {
    const [input, expected] = sample(3 * CHUNK + 5);
    const key = await importKey(`AES-${mode.toUpperCase()}`, usage);
    expectBytes(await read(source(input, { ...OPTIONS, key })), expected);
  });

  test('copies the key and the iv, and changes neither', async () => {
    const [input, expected] = sample(2 * CHUNK);
    const options = { key: OPTIONS.key.slice(), iv: OPTIONS.iv.slice() };
    expectBytes(await read(source(input, options)), expected);
    expect(options).toEqual(OPTIONS);
    const opened = source(input, options);
    for (const bytes of Object.values(options)) bytes.fill(0);
    expectBytes(await read(opened), expected);
  });

  test('gathers small chunks into few WebCrypto calls', async () => {
    const spies = [vi.spyOn(crypto.subtle, 'encrypt'), vi.spyOn(crypto.subtle, 'decrypt')];
    await read(source(new RecordingSource(sample(4 * CHUNK)[0], 1000), OPTIONS));
    expect(spies.flatMap((spy) => spy.mock.calls).length).toBeLessThanOrEqual(5);
  });

  test('reads only a little ahead, and closes its input', async () => {
    const input = new RecordingSource(sample(16 * CHUNK)[0]);
    const opened = source(input, OPTIONS);
    await opened.readByte();
    await opened.close();
    expect(input.offset).toBeLessThanOrEqual(2 * CHUNK);
    expect(input.closeReasons).toHaveLength(1);
  });

  test('waits for a slow output', async () => {
    const [data, expected] = sample(16 * CHUNK);
    const [entered, released] = [gate(), gate()];
    const output = new RecordingSink({ write: () => (entered.open(), released.opened) });
    const input = new RecordingSource(data);
    const opened = sink(output, OPTIONS);
    const writing = opened.writeAll(input);
    await entered.opened;
    expect(await isPending(writing)).toBe(true);
    expect(input.offset).toBeLessThanOrEqual(3 * CHUNK);
    released.open();
    await writing;
    await opened.close();
    expectBytes(output.bytes, expected);
  });

  test('an abort writes no last block, and does not close the output', async () => {
    const output = new RecordingSink();
    const opened = sink(output, OPTIONS);
    await opened.write(sample(40)[0]);
    await opened.emit();
    await opened.abort('stop');
    await opened.close().catch(() => {});
    expect(output.calls).toEqual(['abort']);
    expect(output.abortReasons).toEqual(['stop']);
  });

  test('a signal ends a source and a sink in the middle of a WebCrypto call', async () => {
    for (const start of [
      (options) => source(sample(40)[0], options).readByteArray(),
      (options) => write(sink, sample(40)[0], options),
    ]) {
      const delay = delayWebCrypto();
      const controller = new AbortController();
      const running = start({ ...OPTIONS, signal: controller.signal });
      await delay.entered;
      controller.abort('stop');
      await expect(running).rejects.toBe('stop');
      await delay.open();
      vi.restoreAllMocks();
    }
  });

  test('passes on the failure of its input or output', async () => {
    const error = new Error('broken');
    const input = new RecordingSource(sample(100)[0], 32, (offset) => offset > 0 && failWith(error)());
    await expect(source(input, OPTIONS).readByteArray()).rejects.toBe(error);
    expect(input.closeReasons).toHaveLength(1);

    let controller;
    const opened = sink(new WritableStream({ start: (given) => void (controller = given) }), OPTIONS);
    const writing = opened.writeAll(stalledStream(noise(10)).stream);
    controller.error(error);
    await expect(writing).rejects.toBe(error);
  });

  test('refuses bad options before it locks a stream', async () => {
    const [input, output] = [new ReadableStream(), new WritableStream()];
    for (const [change, type, message] of [
      [{ key: 'secret' }, TypeError, /key must be .*, got a string$/],
      [{ key: noise(20) }, RangeError, /16, 24 or 32 bytes, got 20/],
      [{ key: await importKey('AES-GCM', usage) }, TypeError, /is for AES-GCM/],
      [{ key: await importKey(`AES-${mode.toUpperCase()}`, 'wrapKey') }, TypeError, /must have the usage/],
      [{ iv: undefined }, TypeError, /iv must be/],
      [{ iv: noise(12) }, RangeError, /16 bytes, got 12/],
      [{ timeoutMillis: -1 }, RangeError, /timeoutMillis/],
    ] as const) {
      const options = { ...OPTIONS, ...change };
      for (const open of [() => source(input, options), () => sink(output, options)]) {
        expect(open).toThrow(type);
        expect(open).toThrow(message);
      }
    }
    expect(() => source(input, undefined)).toThrow(/key and iv/);
    expect([input.locked, output.locked]).toEqual([false, false]);
  });
});

test.each([4, 8, 16])('the CTR counter carries out of its last %i bytes as in OpenSSL', async (width) => {
  const data = noise(2 * CHUNK + 3);
  // Inside the first call, between two calls, and inside the second.
  for (const penultimate of [0xff, 0xf0, 0xe8]) {
    const iv = OPTIONS.iv.slice().fill(0xff, -width);
    iv.set([penultimate, 0], 14);
    const options = { ...OPTIONS, iv };
    expectBytes(await read(aesCtrSource(data, options)), encrypted('ctr', data, options));
  }
});

test.each([
  [aesCtrSink, 40, 40],
  [aesCbcEncryptSink, 40, 32],
  [aesCbcDecryptSink, 48, 32],
])('a flush of %o after %i bytes writes %i', async (open, size, expected) => {
  const output = new RecordingSink();
  const sink = open(output, OPTIONS);
  await sink.write(noise(size));
  await sink.flush();
  expect([output.bytes.length, output.calls.at(-1)]).toEqual([expected, 'flush']);
  await sink.abort('done');
});

const whole = encrypted('cbc', new Uint8Array(2 * CHUNK));
test.each([
  ['nothing', whole.subarray(0, 0), OPTIONS, /cut off: 0 bytes/],
  ['a cut inside a block', whole.subarray(0, -1), OPTIONS, /cut off: 131087 bytes/],
  ['a cut between blocks', whole.subarray(0, -16), OPTIONS, /bad padding/],
  ['a wrong key', whole, { ...OPTIONS, key: noise(32, 9) }, /bad padding/],
])('CBC decryption reports %s', async (_, data, options, pattern) => {
  const error = { code: 'CORRUPT', message: expect.stringMatching(pattern) };
  await expect(read(aesCbcDecryptSource(data, options))).rejects.toMatchObject(error);
  const output = new RecordingSink();
  const sink = aesCbcDecryptSink(output, options);
  await sink.write(data);
  await expect(sink.close()).rejects.toMatchObject(error);
  expect(output.calls.filter((call) => call !== 'write')).toEqual(['abort']);
});

test('says so where there is no WebCrypto', () => {
  vi.stubGlobal('crypto', {});
  expect(() => aesCtrSource('', OPTIONS)).toThrow(expect.objectContaining({ code: 'UNSUPPORTED' }));
});
