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
export { WrongKeyError } from '../errors.js';
export type { EncryptionKey } from './gcm/keys.js';
export { type EncryptedReader, openEncrypted } from './gcm/reader.js';
export {
  type DecryptOptions,
  decryptSink,
  decryptSource,
  type EncryptOptions,
  encryptSink,
  encryptSource,
} from './gcm/streams.js';
