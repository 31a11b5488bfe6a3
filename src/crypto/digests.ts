import { hmac } from '@noble/hashes/hmac.js';
import { md5 as nobleMd5, sha1 as nobleSha1 } from '@noble/hashes/legacy.js';
import { sha256 as nobleSha256, sha512 as nobleSha512 } from '@noble/hashes/sha2.js';
import type { CHash } from '@noble/hashes/utils.js';
import { wrongType } from '../arguments.js';
import type { ByteString } from '../buffer/byte-string.js';
import { feed, finish, type Hasher, type HashInput, toBytes } from './hasher.js';

/** One of `md5`, `sha1`, `sha256` and `sha512`. */
export type DigestFunction = (data: HashInput) => ByteString;

/** One of `hmacSha1`, `hmacSha256` and `hmacSha512`. */
export type HmacFunction = (key: HashInput, data: HashInput) => ByteString;

// Each function enters itself here, in a call marked as pure. A table of all of them would put every algorithm in
// every bundle.
const starters = /* @__PURE__ */ new WeakMap<DigestFunction | HmacFunction, (key?: HashInput) => Hasher>();

function defineDigest(hash: CHash): DigestFunction {
  const digest: DigestFunction = (data) => finish(feed(hash.create(), data));
  starters.set(digest, (key) => {
    // Ignoring it would give a hash that anyone can forge to a caller who expects an HMAC.
    if (key !== undefined) throw new TypeError('A key was given with a digest that takes none: use an HMAC function');
    return hash.create();
  });
  return digest;
}

function defineHmac(hash: CHash): HmacFunction {
  const start = (key?: HashInput): Hasher => hmac.create(hash, toBytes('key', key!));
  const authenticate: HmacFunction = (key, data) => finish(feed(start(key), data));
  starters.set(authenticate, start);
  return authenticate;
}

/** Begins a hash that `algorithm` would compute in one call. */
export function startHasher(algorithm: DigestFunction | HmacFunction, key?: HashInput): Hasher {
  const start = starters.get(algorithm);
  if (!start) throw wrongType('algorithm', 'a digest or HMAC function of millrace/crypto, such as sha256', algorithm);
  return start(key);
}

/** The 16-byte MD5 of `data`. Collisions are easy to make, so use it only where a format demands it. */
export const md5: DigestFunction = /* @__PURE__ */ defineDigest(nobleMd5);

/** The 20-byte SHA-1 of `data`. Collisions can be made, so use it only where a format demands it. */
export const sha1: DigestFunction = /* @__PURE__ */ defineDigest(nobleSha1);

/** The 32-byte SHA-256 of `data`. */
export const sha256: DigestFunction = /* @__PURE__ */ defineDigest(nobleSha256);

/** The 64-byte SHA-512 of `data`. */
export const sha512: DigestFunction = /* @__PURE__ */ defineDigest(nobleSha512);

/** The 20-byte HMAC-SHA-1 of `data` under `key`. */
export const hmacSha1: HmacFunction = /* @__PURE__ */ defineHmac(nobleSha1);

/** The 32-byte HMAC-SHA-256 of `data` under `key`. */
export const hmacSha256: HmacFunction = /* @__PURE__ */ defineHmac(nobleSha256);

/** The 64-byte HMAC-SHA-512 of `data` under `key`. */
export const hmacSha512: HmacFunction = /* @__PURE__ */ defineHmac(nobleSha512);
