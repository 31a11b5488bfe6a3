import { wrongType } from '../arguments.js';
import type { Buffer } from '../buffer/buffer.js';
import { type Awaitable, Closeable } from '../closeable.js';
import { isSource } from './input.js';
import { isSink } from './output.js';
import type { Sink } from './sink.js';
import type { Source } from './source.js';

/** A source that passes every call on to another. Extend it, and override what you want to watch or change. */
export class ForwardingSource extends Closeable implements Source {
  /** The source that calls go to. */
  readonly delegate: Source;

  constructor(delegate: Source) {
    super();
    if (!isSource(delegate)) throw wrongType('delegate', 'a Source with read and close', delegate);
    this.delegate = delegate;
  }

  /** Reads from the delegate. */
  read(sink: Buffer, byteCount: number): Awaitable<number> {
    return this.delegate.read(sink, byteCount);
  }

  /** Closes the delegate. */
  close(reason?: unknown): Awaitable<void> {
    return this.delegate.close(reason);
  }
}

/** A sink that passes every call on to another. Extend it, and override what you want to watch or change. */
export class ForwardingSink extends Closeable implements Sink {
  /** The sink that calls go to. */
  readonly delegate: Sink;

  constructor(delegate: Sink) {
    super();
    if (!isSink(delegate)) throw wrongType('delegate', 'a Sink with write, flush, close and abort', delegate);
    this.delegate = delegate;
  }

  /** Writes to the delegate. */
  write(source: Buffer, byteCount: number): Awaitable<unknown> {
    return this.delegate.write(source, byteCount);
  }

  /** Flushes the delegate. */
  flush(): Awaitable<void> {
    return this.delegate.flush();
  }

  /** Closes the delegate. */
  close(): Awaitable<void> {
    return this.delegate.close();
  }

  /** Aborts the delegate. */
  abort(reason: unknown): Awaitable<void> {
    return this.delegate.abort(reason);
  }
}
