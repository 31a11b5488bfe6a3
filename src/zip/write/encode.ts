// What the two forms of an entry share. Content is taken in by `encodeBlock`, and reaches the archive in steps given to
// `commit`. With a pipeline those run later, so a step must not rely on the caller's data.
import type { Buffer } from '../../buffer/buffer.js';
import { writeForHandover } from '../../buffer/handover.js';
import type { Awaitable } from '../../closeable.js';
import type { Cancellation } from '../../io/cancellation.js';
import { pace } from '../../io/pacer.js';
import { crc32 } from '../../pool/crc32.js';
import { BLOCK_SIZE, type Codec, type Pipeline, type Step, type Stretch } from '../codec/codec.js';
import { deflateBlock } from '../codec/deflate-block.js';
import { findNoise } from '../codec/noise.js';
import { METHOD_DEFLATE } from '../format.js';
import type { ArchiveOutput } from './archive-output.js';
import type { EntryPlan } from './plan.js';
import { type EntryRecord, writeLocalHeader } from './records.js';

/** What an entry needs from its archive. */
export interface EntryContext {
  readonly output: ArchiveOutput;
  readonly cancellation: Cancellation;
  readonly codec: Codec;
  readonly pipeline: Pipeline | undefined;
  /** Encoded data on its way to a step. */
  readonly staged: Buffer;
  /** Where short strings are encoded, one after the other. */
  textBytes?: Uint8Array;
  /** Reports how much of an entry's content is done. */
  report(entryName: string, byteCount: number): void;
}

/** Runs `step` when all the content taken in before it is encoded. */
export function commit({ cancellation, pipeline, staged }: EntryContext, step: Step): Awaitable<unknown> {
  cancellation.check();
  return pipeline ? pipeline.commit(step) : step(staged);
}

/** Lets the event loop turn when it is due, and throws if the archive has failed. */
export async function pause({ cancellation }: EntryContext): Promise<void> {
  await pace();
  cancellation.check();
}

/** Whether to store content that can be read twice. Only `bytes` in memory can be judged before it is written. */
export function shouldStore(plan: EntryPlan, context: EntryContext, bytes?: Uint8Array, from = 0): Awaitable<boolean> {
  const { compress, level } = plan;
  if (compress === false || bytes?.length === 0) return true;
  if (compress === true) return false;
  if (level === 0 || !bytes) return level === 0;
  const to = Math.min(from + BLOCK_SIZE, bytes.length);
  if (findNoise(bytes, from, to).includes(false)) return false;
  return to === bytes.length || pause(context).then(() => shouldStore(plan, context, bytes, to));
}

/** Takes in a block, by the record's method. `isStaged` says that its stored form is staged already. */
export async function encodeBlock(
  plan: EntryPlan,
  context: EntryContext,
  block: Stretch,
  isStaged = false,
): Promise<void> {
  const { bytes, from, to } = block;
  const { codec, staged } = context;
  const size = (plan.size += to - from);
  plan.crc = crc32(plan.crc, bytes, from, to);
  try {
    if (plan.record.method === METHOD_DEFLATE) {
      const deflating = deflateBlock(block, { codec, level: plan.level, skipsNoise: plan.compress === 'auto' }, staged);
      if (deflating) await deflating;
    } else if (!isStaged) {
      writeForHandover(staged, bytes, from, to);
    }
    if (!block.isLast) await commit(context, () => context.report(plan.name, size));
    const pacing = pace();
    if (pacing) await pacing;
    context.cancellation.check();
  } catch (error) {
    // A codec that was at work when the archive failed has added output since.
    staged.clear();
    throw error;
  }
}

/** Appends the local header, and notes where it is. */
export function writeHeader(output: ArchiveOutput, record: EntryRecord): void {
  record.offset = output.offset;
  writeLocalHeader(output.buffer, record);
}
