// Buffered streams over a filter, in which a failure at one end reaches the other at once.
import { type BufferedSink, toSink } from './buffered-sink.js';
import { type BufferedSource, toSource } from './buffered-source.js';
import { checkTimeLimits, type WaitOptions } from './cancellation.js';
import { type Filter, FilterSink, FilterSource } from './filter.js';
import type { Input } from './input.js';
import { openOutput, type Output } from './output.js';

/** A source of what `filter` makes of `input`. */
export function filteredSource(input: Input, filter: Filter, options: WaitOptions): BufferedSource {
  checkTimeLimits(options);
  return toSource(new FilterSource(input, filter), options);
}

/** A sink that writes to `output` what `filter` makes of its bytes. */
export function filteredSink(output: Output, filter: Filter, options: WaitOptions): BufferedSink {
  checkTimeLimits(options);
  // The buffered sink must hear at once of a stream that fails, or `writeAll` would go on waiting for its input.
  const downstream = openOutput(output, (error) => void sink.abort(error));
  const sink = toSink(new FilterSink(downstream, filter), options);
  return sink;
}
