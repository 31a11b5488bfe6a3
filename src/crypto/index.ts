export {
  type DigestFunction,
  type HmacFunction,
  hmacSha1,
  hmacSha256,
  hmacSha512,
  md5,
  sha1,
  sha256,
  sha512,
} from './digests.js';
export type { HashInput } from './hasher.js';
export { HashingSink, HashingSource } from './hashing-streams.js';
export type { AesOptions } from './aes-cipher.js';
export {
  aesCbcDecryptSink,
  aesCbcDecryptSource,
  aesCbcEncryptSink,
  aesCbcEncryptSource,
  aesCtrSink,
  aesCtrSource,
} from './aes-streams.js';
