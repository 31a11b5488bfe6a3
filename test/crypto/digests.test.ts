import { createHash, createHmac } from 'node:crypto';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { Buffer, ByteString } from 'millrace';
import { hmacSha1, hmacSha256, hmacSha512, md5, sha1, sha256, sha512 } from 'millrace/crypto';
import { describe, expect, test } from 'vitest';
import { layouts } from '../buffer/layouts.js';
import { chunksOf, noise } from '../support/data.js';
import { expectBytes } from '../support/streams.js';

const DIGESTS = Object.entries({ md5, sha1, sha256, sha512 });
const HMACS = Object.entries({ sha1: hmacSha1, sha256: hmacSha256, sha512: hmacSha512 });
const repeated = (byte: number, count: number) => new Uint8Array(count).fill(byte);

describe('published vectors', () => {
  test('RFC 1321, appendix A.5', () => {
    expect(md5('').hex()).toBe('d41d8cd98f00b204e9800998ecf8427e');
    expect(md5('a').hex()).toBe('0cc175b9c0f1b6a831c399e269772661');
    expect(md5('abc').hex()).toBe('900150983cd24fb0d6963f7d28e17f72');
    expect(md5('message digest').hex()).toBe('f96b697d7cb7938d525a2f31aaf161d0');
    expect(md5('abcdefghijklmnopqrstuvwxyz').hex()).toBe('c3fcd3d76192e4007dfb496cca67e13b');
    expect(md5('1234567890'.repeat(8)).hex()).toBe('57edf4a22be3c955ac49da2e2107b67a');
  });

  test('FIPS 180', () => {
    const twoBlocks = 'abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq';
    const million = 'a'.repeat(1_000_000);
    expect(sha1('abc').hex()).toBe('a9993e364706816aba3e25717850c26c9cd0d89d');
    expect(sha1(twoBlocks).hex()).toBe('84983e441c3bd26ebaae4aa1f95129e5e54670f1');
    expect(sha1(million).hex()).toBe('34aa973cd4c4daa4f61eeb2bdbad27316534016f');
    expect(sha256('abc').hex()).toBe('ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad');
    expect(sha256(twoBlocks).hex()).toBe('248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1');
    expect(sha256(million).hex()).toBe('cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0');
    expect(sha512('abc').hex()).toBe(
      'ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f',
    );
    expect(sha512(million).hex()).toBe(
      'e718483d0ce769644e2e42c7bc15b4638e1f98b13b2044285632a803afa973ebde0ff244877ea60a4cb0432ce577c31beb009c5c2c49aa2e4eadb217ad8cc09b',
    );
  });

  const QUESTION = 'what do ya want for nothing?';
  const LONG_KEY_TEXT = 'Test Using Larger Than Block-Size Key - Hash Key First';

  test('RFC 2202, cases 1, 2, 3 and 6', () => {
    expect(hmacSha1(repeated(0x0b, 20), 'Hi There').hex()).toBe('b617318655057264e28bc0b6fb378c8ef146be00');
    expect(hmacSha1('Jefe', QUESTION).hex()).toBe('effcdf6ae5eb2fa2d27416d5f184df9c259a7c79');
    expect(hmacSha1(repeated(0xaa, 20), repeated(0xdd, 50)).hex()).toBe('125d7342b9ac11cd91a39af48aa17b4f63f175d3');
    expect(hmacSha1(repeated(0xaa, 80), LONG_KEY_TEXT).hex()).toBe('aa4ae5e15272d00e95705637ce8a3b55ed402112');
  });

  test('RFC 4231, cases 1, 2 and 6', () => {
    expect(hmacSha256(repeated(0x0b, 20), 'Hi There').hex()).toBe(
      'b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7',
    );
    expect(hmacSha256('Jefe', QUESTION).hex()).toBe('5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843');
    expect(hmacSha256(repeated(0xaa, 131), LONG_KEY_TEXT).hex()).toBe(
      '60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54',
    );
    expect(hmacSha512(repeated(0x0b, 20), 'Hi There').hex()).toBe(
      '87aa7cdea5ef619d4ff0b4241a1d6cb02379f4e2ce4ec2787ad0b30545e17cdedaa833b7d6b8a702038b274eaea3f4e4be9d914eeb61f1702e696c203a126854',
    );
    expect(hmacSha512('Jefe', QUESTION).hex()).toBe(
      '164b7a7bfcf819e2e395fbe73b56e0a387bd64222e831fd610270cd7ea2505549758bf75c05a994a6d034f65f8f0e6fdcaeab1a34d4a6b4b636e070a38bce737',
    );
    expect(hmacSha512(repeated(0xaa, 131), LONG_KEY_TEXT).hex()).toBe(
      '80b24263c7c1a3ebb71493c1dd7be8b49b46d1f41b4aeec1121b013783f8f3526b56d037e05f2598bd0fd2215d6a1e5295e64f73f63f0aec8b915a985d786598',
    );
  });
});

test.each(DIGESTS)('%s agrees with node:crypto in any segment layout, and consumes nothing', (name, digest) => {
  const sizes = fc.array(fc.integer({ min: 1, max: 9000 }), { minLength: 1 });
  const property = fc.property(fc.nat(30_000), sizes, fc.nat(8192), (size, chunkSizes, skipped) => {
    const bytes = noise(size, size + 1);
    const buffer = new Buffer().write(new Uint8Array(skipped));
    [...chunksOf(bytes, chunkSizes)].forEach((chunk, index) => (index % 2 ? buffer.adopt(chunk) : buffer.write(chunk)));
    buffer.skip(skipped);
    const expected = createHash(name).update(bytes).digest('hex');
    for (const data of [bytes, ByteString.from(bytes), buffer]) expect(digest(data).hex()).toBe(expected);
    expectBytes(buffer.readByteArray(), bytes);
  });
  fc.assert(property, { numRuns: 30 });
});

test.each(HMACS)('HMAC with %s agrees with node:crypto for every kind and size of key', (name, hmac) => {
  const bytes = noise(200);
  for (const size of [0, 1, 63, 64, 65, 127, 128, 129]) {
    const key = noise(size, 2);
    const expected = createHmac(name, key).update(bytes).digest('hex');
    const keyBuffer = new Buffer().write(key);
    for (const form of [key, ByteString.from(key), keyBuffer]) expect(hmac(form, bytes).hex()).toBe(expected);
    for (const buffer of layouts(bytes)) expect(hmac(key, buffer).hex()).toBe(expected);
    expectBytes(keyBuffer.readByteArray(), noise(size, 2));
    expectBytes(key, noise(size, 2));
  }
});

test('a string is hashed as UTF-8, wherever its surrogates fall', () => {
  const emoji = '😀'.repeat(20_000);
  for (const text of [emoji, `é${emoji}`, '\ud83d'.repeat(40_000), 'a\udc00']) {
    expect(sha256(text).hex()).toBe(createHash('sha256').update(text).digest('hex'));
  }
});

test('an array from another realm is hashed', () => {
  expect(sha256(runInNewContext('Uint8Array.of(97, 98, 99)')).hex()).toBe(sha256('abc').hex());
});

test.each([[undefined], [null], [7], [[1, 2]], [new Uint16Array(1)]])('%o is refused by name', (value) => {
  expect(() => sha256(value as never)).toThrow(TypeError);
  expect(() => hmacSha256('key', value as never)).toThrow(/^data must be a string/);
  expect(() => hmacSha256(value as never, 'data')).toThrow(/^key must be a string/);
});
