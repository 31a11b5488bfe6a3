import { wrongType } from '../arguments.js';
import { Base64Decoder, encodeBase64 } from '../buffer/base64.js';
import { CorruptError } from '../errors.js';
import { filteredSink, filteredSource } from './buffered-filter.js';
import type { BufferedSink } from './buffered-sink.js';
import type { BufferedSource } from './buffered-source.js';
import type { WaitOptions } from './cancellation.js';
import type { Filter } from './filter.js';
import type { Input } from './input.js';
import type { Sink } from './sink.js';

/** How to write base64. */
export interface Base64Options extends WaitOptions {
  /** Whether to write `-` and `_` for `+` and `/`. The default is false. */
  urlSafe?: boolean;
}

/** How many bytes make four characters. */
const GROUP_SIZE = 3;

function encoding({ urlSafe = false }: Base64Options): Filter {
  if (typeof urlSafe !== 'boolean') throw wrongType('urlSafe', 'a boolean', urlSafe);
  let held = new Uint8Array();
  return {
    transform(input, output) {
      const bytes = new Uint8Array(held.length + input.size);
      bytes.set(held);
      input.read(bytes, held.length);
      const wholeSize = bytes.length - (bytes.length % GROUP_SIZE);
      held = bytes.slice(wholeSize);
      output.write(encodeBase64(bytes.subarray(0, wholeSize), urlSafe));
    },
    finish: (output) => void output.write(encodeBase64(held, urlSafe)),
  };
}

function decoding(): Filter {
  const decoder = new Base64Decoder();
  let offset = 0;
  return {
    transform(input, output) {
      const text = input.readByteArray();
      const result = decoder.decode(text);
      if (typeof result === 'number') {
        const byte = text[result].toString(16).padStart(2, '0');
        throw new CorruptError(`The base64 has an unexpected byte, 0x${byte}, at offset ${offset + result}`);
      }
      offset += text.length;
      output.write(result);
    },
    finish() {
      if (!decoder.isComplete) throw new CorruptError(`The base64 is cut off in mid-byte, at offset ${offset}`);
    },
  };
}

/** A source of the base64 text of `input`, padded, on one line. */
export function base64EncodingSource(input: Input, options: Base64Options = {}): BufferedSource {
  return filteredSource(input, encoding(options), options);
}

/** A source of the bytes that the base64 or base64url text in `input` stands for. Bad text is a `CorruptError`. */
export function base64DecodingSource(input: Input, options: WaitOptions = {}): BufferedSource {
  return filteredSource(input, decoding(), options);
}

/** A sink that takes bytes, and writes base64 text to `output`. The last one or two bytes wait for `close()`. */
export function base64EncodingSink(
  output: WritableStream<Uint8Array> | Sink,
  options: Base64Options = {},
): BufferedSink {
  return filteredSink(output, encoding(options), options);
}

/** A sink that takes base64 or base64url text, and writes bytes to `output`. Bad text is a `CorruptError`. */
export function base64DecodingSink(output: WritableStream<Uint8Array> | Sink, options: WaitOptions = {}): BufferedSink {
  return filteredSink(output, decoding(), options);
}
