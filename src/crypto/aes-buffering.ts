// Buffered streams over a filter, in which a failure at one end reaches the other at once.
import { type BufferedSink, toSink } from '../io/buffered-sink.js';
import { type BufferedSource, toSource } from '../io/buffered-source.js';
import { checkTimeLimits, type WaitOptions } from '../io/cancellation.js';
import { type Filter, FilterSink, FilterSource } from '../io/filter.js';
import type { Input } from '../io/input.js';
import { openOutput, type Output } from '../io/output.js';
import { quietly } from '../io/promises.js';
import type { Source } from '../io/source.js';

/** A source of what `filter` makes of `input`. A failure closes the input, so that no download keeps running. */
export function cipherSource(input: Input, filter: Filter, options: WaitOptions): BufferedSource {
  checkTimeLimits(options);
  const filtered = new FilterSource(input, filter);
  const source: Source = {
    read: (sink, byteCount) =>
      filtered.read(sink, byteCount).catch((error: unknown) => {
        void quietly(() => filtered.close(error));
        throw error;
      }),
    close: (reason) => filtered.close(reason),
  };
  return toSource(source, options);
}

/** A sink that writes to `output` what `filter` makes of its bytes. */
export function cipherSink(output: Output, filter: Filter, options: WaitOptions): BufferedSink {
  checkTimeLimits(options);
  // The buffered sink must hear at once of a stream that fails, or `writeAll` would go on waiting for its input.
  const downstream = openOutput(output, (error) => void sink.abort(error));
  const sink = toSink(new FilterSink(downstream, filter), options);
  return sink;
}
