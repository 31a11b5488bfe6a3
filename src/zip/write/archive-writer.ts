import { Buffer } from '../../buffer/buffer.js';
import type { Awaitable } from '../../closeable.js';
import { fromPlatformError } from '../../errors.js';
import { Cancellation } from '../../io/cancellation.js';
import { cancelInput } from '../../io/input.js';
import { openOutput, type Output } from '../../io/output.js';
import { pace } from '../../io/pacer.js';
import { ZipEntryError } from '../errors.js';
import { ArchiveOutput } from './archive-output.js';
import { commit, type EntryContext } from './encode.js';
import { writeEntry } from './entry-writer.js';
import { NameRegistry } from './names.js';
import type { ZipEntry, ZipOptions } from './options.js';
import { checkZipOptions, planEntry } from './plan.js';
import { writeCentralHeader, writeEndRecords } from './records.js';
// Last, for the reason that ../index.ts gives.
import { pakoCodec } from '../codec/pako-codec.js';

/** Writes one archive, one call at a time. The first failure aborts the output, and is the outcome of every call. */
export class ArchiveWriter {
  readonly cancellation: Cancellation = new Cancellation((reason) => this.#release(reason));
  readonly #options: ZipOptions;
  readonly #names: NameRegistry;
  readonly #output: ArchiveOutput;
  readonly #context: EntryContext;
  /** The central directory, already encoded: all that is kept of an entry beside its name. */
  readonly #directory = new Buffer();
  readonly #stopWatching: (() => void) | undefined;
  #released: Promise<void> | undefined;
  #entryName = '';
  #entryCount = 0;
  #bytesRead = 0;

  constructor(output: Output, options: ZipOptions) {
    checkZipOptions(options);
    const { cancellation } = this;
    const onOutputFailure = (error: unknown): unknown =>
      cancellation.cancel(
        this.#entryName ? new ZipEntryError(this.#entryName, error) : fromPlatformError('Cannot write the zip', error),
      );
    this.#options = { ...options };
    this.#names = new NameRegistry(options.portableNames ?? false);
    this.#output = new ArchiveOutput(openOutput(output, onOutputFailure), cancellation, onOutputFailure);
    const { codec = pakoCodec } = options;
    const staged = new Buffer();
    const pipeline = codec.openPipeline?.(staged, cancellation, () => this.#output.emitSoon());
    this.#context = {
      output: this.#output,
      cancellation,
      codec: pipeline ?? codec,
      pipeline,
      staged,
      report: (entryName, byteCount) => this.#report(entryName, byteCount),
    };
    this.#stopWatching = cancellation.watch(options.signal);
  }

  /** Takes an entry in, and without a pipeline writes it too. On failure its data is cancelled. */
  async add(entry: ZipEntry): Promise<void> {
    let isChecked = false;
    try {
      this.cancellation.check();
      const plan = planEntry(entry, this.#options, this.#names);
      isChecked = true;
      this.#entryName = entry.name;
      const context = this.#context;
      if (context.pipeline) context.pipeline.entryName = plan.name;
      if (plan.password) {
        // Loaded here, so that a program with no password never fetches the cipher.
        const { openSeal } = await this.waitFor(import('../encryption/encrypt.js'));
        plan.seal = await this.waitFor(openSeal(plan.password, this.cancellation, pace));
      }
      await writeEntry(plan, context);
      const completing = commit(context, () => {
        writeCentralHeader(this.#directory, plan.record);
        this.#entryCount++;
        this.#bytesRead += plan.size;
        this.#report(plan.name, 0);
        return this.#output.emit();
      });
      if (completing) await completing;
    } catch (error) {
      const reason = this.cancellation.cancel(isChecked ? new ZipEntryError(entry.name, error) : error);
      cancelInput(entry?.data, reason);
      await this.abort(reason);
      throw reason;
    }
  }

  /** Waits for the next entry or its key, without holding back the bytes of the entries before it. */
  waitFor<T>(next: Promise<T>): Awaitable<T> {
    if (!this.cancellation.isCancelled) this.#output.emitSoon();
    return this.cancellation.race(next);
  }

  /** Writes the central directory and closes the output. */
  async finish(): Promise<void> {
    try {
      await this.#context.pipeline?.drain();
      this.cancellation.check();
      const { buffer, offset } = this.#output;
      const summary = { entryCount: this.#entryCount, offset, size: this.#directory.size };
      writeEndRecords(buffer.write(this.#directory), summary, this.#options.comment ?? '');
      this.#report(this.#entryName, 0);
      await this.#output.close();
      this.#stopWatching?.();
    } catch (error) {
      await this.abort(error);
      throw this.cancellation.reason;
    }
  }

  /** Fails the archive, unless it has failed already, and waits until the output is aborted. */
  async abort(reason: unknown): Promise<void> {
    this.cancellation.cancel(reason);
    await this.#released;
  }

  #report(entryName: string, entryByteCount: number): void {
    this.#options.onProgress?.({
      bytesRead: this.#bytesRead + entryByteCount,
      bytesWritten: this.#output.offset,
      entryCount: this.#entryCount,
      entryName,
    });
  }

  #release(reason: unknown): void {
    this.#stopWatching?.();
    this.#directory.clear();
    this.#context.staged.clear();
    this.#released = this.#output.abort(reason);
  }
}
