import {
  Z_DEFAULT_STRATEGY,
  Z_FINISH,
  Z_NO_FLUSH,
  Z_SYNC_FLUSH,
  zlibDeflate,
  zlibDeflateInit2,
  zlibDeflateReset,
  zlibDeflateSetDictionary,
  ZStream,
} from 'pako';
import { InvalidStateError } from '../../errors.js';
import { pace } from '../../io/pacer.js';
import { type Codec, RAW_WINDOW_BITS, WINDOW_SIZE } from './codec.js';

const DEFLATE_METHOD = 8;
const MEMORY_LEVEL = 8;
const OUTPUT_SIZE = 65536;
// Small enough that the slowest input at the default level still lets the page paint between slices.
const SLICE_SIZE = 32768;
const NOTHING = /* @__PURE__ */ new Uint8Array(0);

// One idle state for each level. Making a state costs several times what compressing a small file does.
const idleStreams: (ZStream | undefined)[] = [];

function takeStream(level: number): ZStream {
  let stream = idleStreams[level];
  idleStreams[level] = undefined;
  if (stream) {
    // These fields are private to pako, and even a patch may change them. So package.json names one exact version.
    const state = stream.state as { head: Uint16Array | Uint8Array; window: Uint8Array };
    // pako clears its hash table in a loop that costs more than compressing a small file, so `fill` does that part.
    const { head } = state;
    state.head = NOTHING;
    zlibDeflateReset(stream);
    state.head = head.fill(0);
    // pako's hash reads one byte past the input, so what an earlier entry left there would sway the output.
    state.window.fill(0);
  } else {
    stream = new ZStream();
    zlibDeflateInit2(stream, level, DEFLATE_METHOD, RAW_WINDOW_BITS, MEMORY_LEVEL, Z_DEFAULT_STRATEGY);
    stream.output = new Uint8Array(OUTPUT_SIZE);
  }
  return stream;
}

/** The default codec: pako, a port of zlib. */
export const pakoCodec: Codec = {
  name: 'pako',
  async deflate({ bytes, from, to, isLast }, level, output) {
    const stream = takeStream(level);
    if (from > 0) zlibDeflateSetDictionary(stream, bytes.subarray(Math.max(0, from - WINDOW_SIZE), from));
    stream.input = bytes;
    for (stream.next_in = from; ; await pace()) {
      stream.avail_in = Math.min(SLICE_SIZE, to - stream.next_in);
      const isLastSlice = stream.next_in + stream.avail_in === to;
      do {
        stream.next_out = 0;
        stream.avail_out = OUTPUT_SIZE;
        zlibDeflate(stream, !isLastSlice ? Z_NO_FLUSH : isLast ? Z_FINISH : Z_SYNC_FLUSH);
        output.write(stream.output, 0, stream.next_out);
      } while (stream.avail_out === 0);
      if (stream.avail_in > 0) throw new InvalidStateError(`pako stopped compressing: ${stream.msg}`);
      if (isLastSlice) break;
    }
    stream.input = NOTHING;
    idleStreams[level] = stream;
  },
};
