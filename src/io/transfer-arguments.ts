import { checkInteger, wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';

/** Throws unless these are fit arguments for `Source.read`. */
export function checkRead(sink: Buffer, byteCount: number): void {
  if (!(sink instanceof Buffer)) throw wrongType('sink', 'a Buffer', sink);
  if (byteCount !== Infinity) checkInteger('byteCount', byteCount);
}

/** Throws unless these are fit arguments for `Sink.write`. */
export function checkWrite(source: Buffer, byteCount: number): void {
  if (!(source instanceof Buffer)) throw wrongType('source', 'a Buffer', source);
  checkInteger('byteCount', byteCount, 0, source.size);
}
