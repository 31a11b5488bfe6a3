import { MAXIMUM_BYTES_PER_UNIT, textEncoder } from '../../buffer/utf8.js';
import { bytesIn } from '../../io/input.js';
import { isPromise } from '../../io/promises.js';
import { loadInHand } from './content.js';
import type { EntryContext } from './encode.js';
import type { EntryPlan } from './plan.js';
import { writeStreamed } from './streamed-entry.js';
import { writeWhole } from './whole-entry.js';

// Up to this length, a new array for a string costs more than encoding it.
const SHORT_TEXT_LENGTH = 16384;

/** Takes in an entry's data to its end, and commits its local header, its data and any descriptor. */
export function writeEntry(plan: EntryPlan, context: EntryContext): Promise<void> {
  const { data = '' } = plan;
  if (typeof data === 'string' && data.length <= SHORT_TEXT_LENGTH) {
    const bytes = (context.textBytes ??= new Uint8Array(SHORT_TEXT_LENGTH * MAXIMUM_BYTES_PER_UNIT));
    return writeWhole(plan, context, bytes.subarray(0, textEncoder().encodeInto(data, bytes).written), false);
  }
  const write = (bytes: Uint8Array | undefined): Promise<void> =>
    bytes ? writeWhole(plan, context, bytes, !bytesIn(data)) : writeStreamed(plan, context, data);
  const loaded = context.cancellation.race(loadInHand(data));
  return isPromise(loaded) ? loaded.then(write) : write(loaded);
}
