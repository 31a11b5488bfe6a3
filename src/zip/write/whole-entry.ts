import { adoptForHandover } from '../../buffer/handover.js';
import { isPromise } from '../../io/promises.js';
import { crc32 } from '../../pool/crc32.js';
import { BLOCK_SIZE } from '../codec/codec.js';
import { METHOD_DEFLATE, METHOD_STORED } from '../format.js';
import { checkSize } from './content.js';
import { commit, encodeBlock, type EntryContext, shouldStore, writeHeader } from './encode.js';
import type { EntryPlan } from './plan.js';

/**
 * Encodes all of the content first, so that the header can give the CRC and both sizes. An array that is not ours never
 * goes out: it may be reused, and whoever reads the archive may change or transfer its chunks.
 */
export async function writeWhole(
  plan: EntryPlan,
  context: EntryContext,
  bytes: Uint8Array,
  isOurs: boolean,
): Promise<void> {
  const { record } = plan;
  const { output, staged, cancellation } = context;
  const size = bytes.length;
  checkSize(plan.declaredSize, size);
  const verdict = shouldStore(plan, context, bytes);
  const isStored = isPromise(verdict) ? await verdict : verdict;
  record.method = isStored ? METHOD_STORED : METHOD_DEFLATE;
  cancellation.check();
  if (isStored && isOurs) adoptForHandover(staged, bytes);
  do {
    const to = Math.min(plan.size + BLOCK_SIZE, size);
    await encodeBlock(plan, context, { bytes, from: plan.size, to, isLast: to === size }, isOurs);
  } while (plan.size < size);
  checkSize(size, bytes.length);

  // A pipeline learns whether deflate gained anything only after the caller has its array back, so it needs a copy.
  // Past one block that costs too much, and the few bytes that deflate can add no longer matter.
  const mayFallBack = !isStored && plan.compress === 'auto' && size <= BLOCK_SIZE;
  if (mayFallBack && !isOurs && context.pipeline) bytes = new Uint8Array(bytes);
  const committing = commit(context, (encoded) => {
    record.crc = plan.crc;
    if (mayFallBack && encoded.size >= size) {
      record.method = METHOD_STORED;
      record.crc = crc32(0, bytes);
      encoded.clear();
      encoded.write(bytes);
    }
    record.size = size;
    return plan.seal(encoded, true, () => {
      record.compressedSize = encoded.size;
      writeHeader(output, record);
      output.buffer.write(encoded);
    });
  });
  if (committing) await committing;
}
