import { describe } from '../../arguments.js';
import { Buffer } from '../../buffer/buffer.js';
import { BLOCK_SIZE } from '../codec/codec.js';
import { ZipEntryError } from '../errors.js';
import { checkSize, replayableSize } from './content.js';
import { NameRegistry } from './names.js';
import type { ZipEntry, ZipOptions } from './options.js';
import { checkZipOptions, type EntryPlan, planDescriptor, planEntry, planStored } from './plan.js';
import { writeCentralHeader, writeDescriptor, writeEndRecords, writeLocalHeader } from './records.js';

/**
 * The exact length of the archive that these entries and options give, for a `Content-Length`. Nothing is read. Every
 * file must be stored and of known size. An entry with a `size` and no `data` stands for a stream of that size.
 */
export function zipLength(entries: Iterable<ZipEntry>, options: ZipOptions = {}): number {
  checkZipOptions(options);
  const names = new NameRegistry(options.portableNames ?? false);
  const scratch = new Buffer();
  const takeLength = (): number => {
    const { size } = scratch;
    scratch.clear();
    return size;
  };
  const directory = { entryCount: 0, offset: 0, size: 0 };
  for (const entry of entries) {
    const plan = planEntry(entry, options, names);
    const { record } = plan;
    planForm(plan, entry.name);
    record.offset = directory.offset;
    writeLocalHeader(scratch, record);
    if (record.hasDescriptor) writeDescriptor(scratch, record);
    directory.offset += takeLength() + record.compressedSize;
    writeCentralHeader(scratch, record);
    directory.size += takeLength();
    directory.entryCount++;
  }
  writeEndRecords(scratch, directory, options.comment ?? '');
  return directory.offset + directory.size + takeLength();
}

function planForm(plan: EntryPlan, name: string): void {
  const { data, declaredSize, compress } = plan;
  const knownSize = data === undefined && declaredSize ? undefined : replayableSize(data);
  const size = knownSize ?? declaredSize;
  if (size === undefined) throw new TypeError(`Entry ${describe(name)} needs a size for the length to be known`);
  if (size > 0 && compress !== false) {
    throw new TypeError(`Entry ${describe(name)} needs compress: false for the length to be known`);
  }
  try {
    checkSize(declaredSize, size);
  } catch (error) {
    throw new ZipEntryError(name, error);
  }
  planStored(plan, size, 0);
  if (knownSize === undefined && size > BLOCK_SIZE) planDescriptor(plan, size);
}
