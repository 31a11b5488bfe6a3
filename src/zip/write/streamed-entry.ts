import { Buffer } from '../../buffer/buffer.js';
import { sliceEnd, utf8Size } from '../../buffer/utf8.js';
import { CorruptError } from '../../errors.js';
import { bytesIn } from '../../io/input.js';
import { CHUNK_SIZE } from '../../io/source.js';
import { crc32 } from '../../pool/crc32.js';
import { BlockCutter } from '../codec/block-cutter.js';
import { BLOCK_SIZE } from '../codec/codec.js';
import { METHOD_DEFLATE, METHOD_STORED } from '../format.js';
import { checkSize, replayableSize } from './content.js';
import { commit, encodeBlock, type EntryContext, pause, shouldStore, writeHeader } from './encode.js';
import { type EntryPlan, planDescriptor, planStored } from './plan.js';
import { type Content, readContent } from '../../io/content.js';
import { writeDescriptor } from './records.js';
import { writeWhole } from './whole-entry.js';

/** Counts in slices, since a long string would take one long task. */
async function textSize(text: string, context: EntryContext): Promise<number> {
  let size = 0;
  for (let start = 0; start < text.length; await pause(context)) {
    size += utf8Size(text.slice(start, (start = sliceEnd(text, start, BLOCK_SIZE))));
  }
  return size;
}

async function checksum(data: Content, context: EntryContext): Promise<number> {
  let crc = 0;
  const scratch = new Uint8Array(CHUNK_SIZE);
  await readContent(data instanceof Buffer ? data.clone() : data, context.cancellation, (chunk) => {
    while (chunk.size > 0) crc = crc32(crc, scratch, 0, chunk.read(scratch));
    return pause(context);
  });
  return crc;
}

/** Writes content as it comes. What ends within one block is written whole after all. */
export async function writeStreamed(plan: EntryPlan, context: EntryContext, data: Content): Promise<void> {
  const { record, declaredSize } = plan;
  const { output, cancellation } = context;
  output.emitSoon();
  const knownSize = typeof data === 'string' ? await textSize(data, context) : replayableSize(data);
  if (knownSize !== undefined) checkSize(declaredSize, knownSize);
  const size = knownSize ?? declaredSize;
  // Data that can be read twice gets its CRC first, since Java refuses a stored entry with a descriptor.
  const isMeasured = knownSize !== undefined && (await shouldStore(plan, context, bytesIn(data)));
  if (isMeasured) planStored(plan, knownSize, await checksum(data, context));

  const cutter = new BlockCutter();
  const { pending } = cutter;
  let compressedSize = 0;
  const writeBlock = async (isLast: boolean): Promise<void> => {
    if (plan.size === 0) {
      if (!isMeasured) planDescriptor(plan, size);
      record.method = isMeasured || plan.compress === false ? METHOD_STORED : METHOD_DEFLATE;
      await commit(context, () => writeHeader(output, record));
    }
    await encodeBlock(plan, context, cutter.take(isLast));
    await commit(context, (encoded) =>
      plan.seal(encoded, isLast, () => {
        compressedSize += encoded.size;
        output.buffer.write(encoded);
        return output.emit();
      }),
    );
  };

  try {
    await readContent(data, cancellation, async (chunk) => {
      const seen = plan.size + pending.write(chunk).size;
      if (seen > size!) checkSize(size, seen, 'at least ');
      while (cutter.hasBlock) await writeBlock(false);
    });
    checkSize(size, plan.size + pending.size);
    if (plan.size === 0) return await writeWhole(plan, context, pending.readByteArray(), true);
    await writeBlock(true);
  } finally {
    pending.clear();
  }

  if (isMeasured && record.crc !== plan.crc) throw new CorruptError('its content changed while it was being read');
  await commit(context, () => {
    record.crc = plan.crc;
    record.size = plan.size;
    record.compressedSize = compressedSize;
    if (record.hasDescriptor) writeDescriptor(output.buffer, record);
  });
}
