import { Buffer } from '../../buffer/buffer.js';
import type { Filter } from '../../io/filter.js';
import { checkChunkSize, ChunkCipher, HEADER_SIZE } from './chunk-cipher.js';
import { checkKey, type EncryptionKey } from './keys.js';

type Bytes = Uint8Array<ArrayBuffer>;

/** One direction of the format, once the header is dealt with. */
interface Conversion {
  /** How many bytes of input make a full chunk. */
  inputSize: number;
  convert(index: number, chunk: Bytes): Promise<Bytes>;
}

/** A filter that takes up to `headerSize` bytes for `start`, and converts the rest by chunks. */
function chunkFilter(headerSize: number, start: (header: Bytes, output: Buffer) => Promise<Conversion>): Filter {
  const pending = new Buffer();
  let conversion: Conversion | undefined;
  let index = 0;
  let isCancelled = false;

  const take = (byteCount: number): Bytes => pending.readByteArray(Math.min(byteCount, pending.size));

  async function drain(output: Buffer, hasEnded: boolean): Promise<void> {
    if (!conversion && !hasEnded && pending.size < headerSize) return;
    conversion ??= await start(take(headerSize), output);
    // A cancel drops pending bytes, so what is left must never be sealed as the last chunk.
    if (isCancelled) return;
    const chunks: Promise<Bytes>[] = [];
    while (pending.size >= conversion.inputSize) chunks.push(conversion.convert(index++, take(conversion.inputSize)));
    if (hasEnded) chunks.push(conversion.convert(index, take(pending.size)));
    // In order, so that the error names the first damaged chunk.
    for (const result of await Promise.allSettled(chunks)) {
      if (result.status === 'rejected') throw result.reason;
      output.adopt(result.value);
    }
  }

  return {
    transform(input, output) {
      pending.write(input);
      return drain(output, false);
    },
    finish: (output) => drain(output, true),
    cancel() {
      isCancelled = true;
      pending.clear();
    },
  };
}

/** A filter from plain bytes to the format. It needs randomness only at its first use. */
export function encryptingFilter(key: EncryptionKey, chunkSize: number | undefined): Filter {
  const checkedKey = checkKey(key);
  const inputSize = checkChunkSize(chunkSize);
  return chunkFilter(0, async (_, output) => {
    const cipher = await ChunkCipher.create(checkedKey, inputSize);
    output.adopt(cipher.header.slice());
    return { inputSize, convert: (index, chunk) => cipher.sealChunk(index, chunk) };
  });
}

/** A filter from the format to verified plain bytes. */
export function decryptingFilter(key: EncryptionKey): Filter {
  const checkedKey = checkKey(key);
  return chunkFilter(HEADER_SIZE, async (header) => {
    const cipher = await ChunkCipher.parse(checkedKey, header);
    return { inputSize: cipher.storedChunkSize, convert: (index, chunk) => cipher.openChunk(index, chunk) };
  });
}
