import { Buffer } from '../../buffer/buffer.js';
import { adoptForHandover, writeForHandover } from '../../buffer/handover.js';
import { sliceEnd, utf8Size } from '../../buffer/utf8.js';
import { CorruptError, HttpStatusError } from '../../errors.js';
import { toSink } from '../../io/buffered-sink.js';
import type { Cancellation } from '../../io/cancellation.js';
import { bytesIn, type Input, isInput, isResponse, openInput } from '../../io/input.js';
import { pace } from '../../io/pacer.js';
import { ignore, quietly } from '../../io/promises.js';
import { pump } from '../../io/pump.js';
import { CHUNK_SIZE } from '../../io/source.js';
import { crc32 } from '../../pool/crc32.js';
import { BlockCutter, blocksOf } from '../codec/block-cutter.js';
import { BLOCK_SIZE, type Codec, type Stretch } from '../codec/codec.js';
import { type Compression, deflateBlock } from '../codec/deflate-block.js';
import { findNoise } from '../codec/noise.js';
import { METHOD_DEFLATE, METHOD_STORED } from '../format.js';
import type { ArchiveOutput } from './archive-output.js';
import { checkSize, loadInHand, replayableSize } from './content.js';
import type { EntryData } from './options.js';
import { type EntryPlan, planDescriptor, planStored } from './plan.js';
import { writeDescriptor, writeLocalHeader } from './records.js';

/** What an entry needs from its archive. */
export interface EntryContext {
  readonly output: ArchiveOutput;
  readonly cancellation: Cancellation;
  readonly codec: Codec;
  /** Reports how much of the entry's content has been taken in so far. */
  onProgress(byteCount: number): void;
}

/** Writes one entry's local header, data and descriptor, and completes its record. */
export class EntryWriter {
  readonly #plan: EntryPlan;
  readonly #context: EntryContext;
  readonly #compression: Compression;
  /** Data that is ready for the archive. */
  readonly #encoded = new Buffer();
  #crc = 0;
  #size = 0;

  constructor(plan: EntryPlan, context: EntryContext) {
    this.#plan = plan;
    this.#context = context;
    this.#compression = { codec: context.codec, level: plan.level, skipsNoise: plan.compress === 'auto' };
  }

  /** Reads the data to its end, or cancels it. */
  async write(): Promise<void> {
    const { data } = this.#plan;
    try {
      const bytes = await this.#context.cancellation.race(loadInHand(data));
      await (bytes ? this.#writeWhole(bytes, !bytesIn(data)) : this.#writeStreamed(data!));
    } finally {
      this.#encoded.clear();
    }
  }

  /**
   * Encodes all of the content first, so that the header can give the CRC and both sizes. The caller's own array never
   * goes out: it may be reused, and whoever reads the archive may change or transfer its chunks.
   */
  async #writeWhole(bytes: Uint8Array, isOurs: boolean): Promise<void> {
    const { record, compress, declaredSize } = this.#plan;
    checkSize(declaredSize, bytes.length);
    const blocks = blocksOf(bytes);
    record.method = (await this.#shouldStore(bytes)) ? METHOD_STORED : METHOD_DEFLATE;
    const goesAsItIs = isOurs && record.method === METHOD_STORED;
    for (const block of blocks) await this.#encode(block, goesAsItIs);
    if (goesAsItIs) adoptForHandover(this.#encoded, bytes);
    if (compress === 'auto' && record.method === METHOD_DEFLATE && this.#encoded.size >= this.#size) {
      record.method = METHOD_STORED;
      this.#crc = crc32(0, bytes);
      this.#encoded.clear();
      this.#encoded.write(bytes);
    }
    checkSize(blocks.at(-1)!.to, bytes.length);
    record.crc = this.#crc;
    record.size = this.#size;
    record.compressedSize = this.#encoded.size;
    this.#writeHeader();
    this.#context.output.buffer.write(this.#encoded);
  }

  /** Writes content as it comes. What ends within one block is written whole after all. */
  async #writeStreamed(data: EntryData): Promise<void> {
    const { record, declaredSize } = this.#plan;
    const knownSize = typeof data === 'string' ? await this.#textSize(data) : replayableSize(data);
    if (knownSize !== undefined) checkSize(declaredSize, knownSize);
    const size = knownSize ?? declaredSize;
    // Data that can be read twice gets its CRC first, since Java refuses a stored entry with a descriptor.
    const isMeasured = knownSize !== undefined && (await this.#shouldStore(bytesIn(data)));
    if (isMeasured) planStored(this.#plan, knownSize, await this.#checksum(data as Input));

    const { output } = this.#context;
    const cutter = new BlockCutter();
    let dataOffset = -1;
    const writeBlock = async (isLast: boolean): Promise<void> => {
      if (dataOffset < 0) {
        if (!isMeasured) planDescriptor(this.#plan, size);
        record.method = isMeasured || this.#plan.compress === false ? METHOD_STORED : METHOD_DEFLATE;
        this.#writeHeader();
        dataOffset = output.offset;
      }
      await this.#encode(cutter.take(isLast));
      output.buffer.write(this.#encoded);
      await output.emit();
    };

    try {
      await this.#readData(data, async (chunk) => {
        cutter.pending.write(chunk);
        const seen = this.#size + cutter.pending.size;
        if (seen > size!) checkSize(size, seen, 'at least ');
        while (cutter.hasBlock) await writeBlock(false);
      });
      checkSize(size, this.#size + cutter.pending.size);
      if (dataOffset < 0) return await this.#writeWhole(cutter.pending.readByteArray(), true);
      await writeBlock(true);
    } finally {
      cutter.pending.clear();
    }

    if (isMeasured && record.crc !== this.#crc) throw new CorruptError('its content changed while it was being read');
    record.crc = this.#crc;
    record.size = this.#size;
    record.compressedSize = output.offset - dataOffset;
    if (record.hasDescriptor) writeDescriptor(output.buffer, record);
  }

  /** Whether to store content that can be read twice. Only `bytes` in memory can be judged before it is written. */
  async #shouldStore(bytes: Uint8Array | undefined): Promise<boolean> {
    const { compress, level } = this.#plan;
    if (compress === false || bytes?.length === 0) return true;
    if (compress === true) return false;
    if (level === 0 || !bytes) return level === 0;
    for (const { from, to, isLast } of blocksOf(bytes)) {
      if (findNoise(bytes, from, to).includes(false)) return false;
      if (!isLast) await this.#pause();
    }
    return true;
  }

  /** Counts in slices, since a long string would take one long task. */
  async #textSize(text: string): Promise<number> {
    let size = 0;
    for (let start = 0; start < text.length; await this.#pause()) {
      size += utf8Size(text.slice(start, (start = sliceEnd(text, start, BLOCK_SIZE))));
    }
    return size;
  }

  async #checksum(data: Input): Promise<number> {
    let crc = 0;
    const scratch = new Uint8Array(CHUNK_SIZE);
    await this.#readData(data instanceof Buffer ? data.clone() : data, (chunk) => {
      while (chunk.size > 0) crc = crc32(crc, scratch, 0, chunk.read(scratch));
      return this.#pause();
    });
    return crc;
  }

  /** Gives all of `data` to `consume`, which must empty each chunk. */
  async #readData(data: EntryData, consume: (chunk: Buffer) => Promise<void>): Promise<void> {
    const { cancellation, output } = this.#context;
    output.emitIfIdle();
    if (typeof data === 'function') return this.#runWriter(data, consume);
    const source = openInput(data);
    try {
      if (isResponse(data) && !data.ok) throw new HttpStatusError(data);
      await pump(source, cancellation, consume);
    } catch (error) {
      void quietly(() => source.close(error));
      throw error;
    }
    await cancellation.race(source.close());
  }

  async #runWriter(writer: Exclude<EntryData, Input>, consume: (chunk: Buffer) => Promise<void>): Promise<void> {
    const { cancellation } = this.#context;
    let byteCount = 0;
    let failure: { reason: unknown } | undefined;
    let consuming: Promise<void> | undefined;
    const sink = toSink({
      write(chunk) {
        byteCount += chunk.size;
        return (consuming = consume(chunk));
      },
      flush: ignore,
      close: ignore,
      abort: (reason: unknown) => void (failure = { reason }),
    });
    try {
      const result = await cancellation.race(writer(sink));
      await cancellation.race(sink.close());
      // The function may have caught a failure of its own sink. The entry is incomplete all the same.
      if (failure) throw failure.reason;
      if (byteCount === 0 && result !== sink.buffer && isInput(result)) {
        throw new TypeError('a function given as data must write to its sink, but this one returned its content');
      }
    } catch (error) {
      await sink.abort(error);
      await cancellation.race(quietly(() => consuming));
      throw error;
    }
  }

  async #encode(block: Stretch, countsOnly = false): Promise<void> {
    const { bytes, from, to } = block;
    this.#crc = crc32(this.#crc, bytes, from, to);
    this.#size += to - from;
    try {
      if (this.#plan.record.method === METHOD_DEFLATE) await deflateBlock(block, this.#compression, this.#encoded);
      else if (!countsOnly) writeForHandover(this.#encoded, bytes, from, to);
      if (!block.isLast) this.#context.onProgress(this.#size);
      await this.#pause();
    } catch (error) {
      this.#encoded.clear();
      throw error;
    }
  }

  #writeHeader(): void {
    const { output, cancellation } = this.#context;
    cancellation.check();
    this.#plan.record.offset = output.offset;
    writeLocalHeader(output.buffer, this.#plan.record);
  }

  async #pause(): Promise<void> {
    await pace();
    this.#context.cancellation.check();
  }
}
