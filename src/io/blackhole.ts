import { ForwardingSink } from './forwarding.js';
import { ignore } from './promises.js';
import type { Sink } from './sink.js';

/** A sink that drops all that it is given. It holds nothing, so closing it changes nothing. */
export function blackholeSink(): Sink & AsyncDisposable {
  return new ForwardingSink({
    write: (source, byteCount) => source.skip(byteCount),
    flush: ignore,
    close: ignore,
    abort: ignore,
  });
}
