import { pool as suitePool } from 'millrace';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { firstDifference, noise } from '../support/data.js';
import { ENGINE, freshLibrary } from './helpers.js';

afterEach(() => vi.unstubAllGlobals());

test('the suite runs on the engine that it names', () => {
  expect(suitePool.stats().engine).toBe(ENGINE);
});

test('the default is 32 MiB on WASM', async () => {
  const { pool } = await freshLibrary();
  expect(pool.stats()).toEqual({ engine: 'wasm', capacity: 32 * 2 ** 20, used: 0 });
});

test.each([
  [0, 0],
  [1, 8192],
  [8192, 8192],
  [8193, 16_384],
])('a capacity of %i gives %i, and the heap takes the rest', async (asked, capacity) => {
  const { pool, Buffer } = await freshLibrary();
  pool.configure({ capacity: asked, engine: ENGINE });
  const bytes = noise(50_000);
  const buffer = new Buffer().write(bytes);
  expect(pool.stats()).toEqual({ engine: ENGINE, capacity, used: capacity });
  expect(firstDifference(buffer.readByteArray(), bytes)).toBe(-1);
  expect(pool.stats().used).toBe(0);
});

test('configure keeps what it is not given, and may follow stats', async () => {
  const { pool } = await freshLibrary();
  pool.stats();
  pool.configure({ engine: ENGINE });
  pool.configure({ capacity: 8192 });
  expect(pool.stats()).toEqual({ engine: ENGINE, capacity: 8192, used: 0 });
});

test('configure is refused after first use, and no byte is lost', async () => {
  const { pool, Buffer, InvalidStateError } = await freshLibrary();
  const buffer = new Buffer().writeUtf8('kept');
  expect(() => pool.configure({ capacity: 0 })).toThrow(InvalidStateError);
  expect(buffer.readUtf8()).toBe('kept');
});

test.each([
  [{ capacity: -1 }, RangeError, /capacity/],
  [{ capacity: 1.5 }, RangeError, /capacity/],
  [{ capacity: 2 ** 30 + 1 }, RangeError, /capacity/],
  [{ capacity: '8192' }, TypeError, /capacity/],
  [{ capacity: 0, engine: 'native' }, TypeError, /engine/],
  [8192, TypeError, /options must be an object/],
  [null, TypeError, /options must be an object/],
])('configure(%j) is refused, and changes nothing', async (options, type, message) => {
  const { pool } = await freshLibrary();
  expect(() => pool.configure(options as never)).toThrow(type);
  expect(() => pool.configure(options as never)).toThrow(message);
  expect(pool.stats().capacity).toBe(32 * 2 ** 20);
});

function refuse() {
  throw new Error('Refused by policy');
}

describe.each([
  ['is absent', undefined],
  ['may not compile', Object.create(WebAssembly, { Module: { value: refuse } })],
  ['gets no memory', Object.create(WebAssembly, { Memory: { value: refuse } })],
])('where WASM %s', (_, replacement) => {
  test('plain JS takes over', async () => {
    const { pool, Buffer } = await freshLibrary();
    vi.stubGlobal('WebAssembly', replacement);
    expect(new Buffer().writeUtf8('a,b').indexOf(0x2c)).toBe(1);
    expect(pool.stats()).toMatchObject({ engine: 'js', used: 8192 });
  });

  test("naming 'wasm' is an error, after which another engine may be chosen", async () => {
    const { pool, Buffer, UnsupportedError } = await freshLibrary();
    vi.stubGlobal('WebAssembly', replacement);
    pool.configure({ engine: 'wasm' });
    const buffer = new Buffer();
    expect(() => buffer.writeByte(1)).toThrow(UnsupportedError);
    pool.configure({ engine: 'js' });
    expect(buffer.writeUtf8('ok').readUtf8()).toBe('ok');
  });
});

test('the pool works without FinalizationRegistry', async () => {
  const { pool, Buffer } = await freshLibrary();
  vi.stubGlobal('FinalizationRegistry', undefined);
  pool.configure({ engine: ENGINE });
  expect(new Buffer().writeUtf8('ok').readUtf8()).toBe('ok');
  expect(pool.stats().used).toBe(0);
});
