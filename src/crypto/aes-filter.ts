import { Buffer } from '../buffer/buffer.js';
import type { Filter } from '../io/filter.js';
import { CHUNK_SIZE } from '../io/source.js';
import type { Bytes } from './aes-cipher.js';

/** One direction of a mode of AES. Each step removes from `held` what it can use, and gives what that becomes. */
export interface AesSteps {
  /** More may follow. Gives nothing if too little is held. */
  update(held: Buffer): Promise<Bytes | undefined>;
  /** Nothing follows. */
  finish(held: Buffer): Promise<Bytes | undefined>;
}

/** A filter that gathers a chunk for each step, since a call to WebCrypto costs as much as many kilobytes of AES. */
export function aesFilter(steps: AesSteps): Filter {
  const held = new Buffer();
  async function append(step: Promise<Bytes | undefined>, output: Buffer): Promise<void> {
    const bytes = await step;
    if (bytes) output.adopt(bytes);
  }
  return {
    transform: (input, output) =>
      held.write(input).size >= CHUNK_SIZE ? append(steps.update(held), output) : undefined,
    flush: (output) => append(steps.update(held), output),
    finish: (output) => append(steps.finish(held), output),
    cancel: () => held.clear(),
  };
}
