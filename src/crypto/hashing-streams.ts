import { Buffer } from '../buffer/buffer.js';
import type { ByteString } from '../buffer/byte-string.js';
import { FilterSink } from '../io/filter.js';
import { ForwardingSource } from '../io/forwarding.js';
import { type Input, openInput } from '../io/input.js';
import type { Output } from '../io/output.js';
import { checkRead } from '../io/transfer-arguments.js';
import { type DigestFunction, type HmacFunction, startHasher } from './digests.js';
import { feed, finish, type Hasher, type HashInput } from './hasher.js';

/** A source that hashes the bytes that are read from it. It never reads ahead. */
export class HashingSource extends ForwardingSource {
  readonly #hasher: Hasher;

  /** Hashes with a digest: `new HashingSource(input, sha256)`. */
  constructor(input: Input, algorithm: DigestFunction);
  /** Hashes with an HMAC: `new HashingSource(input, hmacSha256, key)`. */
  constructor(input: Input, algorithm: HmacFunction, key: HashInput);
  constructor(input: Input, algorithm: DigestFunction | HmacFunction, key?: HashInput) {
    // First, so that a bad argument leaves a stream unlocked.
    const hasher = startHasher(algorithm, key);
    super(openInput(input));
    this.#hasher = hasher;
  }

  /** The hash of all the bytes read so far. Taking it does not restart the hash. */
  get hash(): ByteString {
    return finish(this.#hasher.clone());
  }

  /** Reads from the input, and hashes what comes. */
  override async read(sink: Buffer, byteCount: number): Promise<number> {
    checkRead(sink, byteCount);
    // Not straight into `sink`, whose owner may take bytes from it while this read waits.
    const incoming = new Buffer();
    try {
      return await super.read(incoming, byteCount);
    } finally {
      // A read that fails may have given bytes first.
      feed(this.#hasher, incoming);
      sink.write(incoming);
    }
  }
}

/** A sink that hashes the bytes that are written to it. Any failure aborts its output. */
export class HashingSink extends FilterSink {
  readonly #hasher: Hasher;

  /** Hashes with a digest: `new HashingSink(output, sha256)`. */
  constructor(output: Output, algorithm: DigestFunction);
  /** Hashes with an HMAC: `new HashingSink(output, hmacSha256, key)`. */
  constructor(output: Output, algorithm: HmacFunction, key: HashInput);
  constructor(output: Output, algorithm: DigestFunction | HmacFunction, key?: HashInput) {
    const hasher = startHasher(algorithm, key);
    super(output, {
      transform(incoming, outgoing) {
        feed(hasher, incoming);
        outgoing.write(incoming);
      },
    });
    this.#hasher = hasher;
  }

  /** The hash of all the bytes passed to the output so far. Taking it does not restart the hash. */
  get hash(): ByteString {
    return finish(this.#hasher.clone());
  }
}
