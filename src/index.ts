export { Buffer } from './buffer/buffer.js';
export { ByteString } from './buffer/byte-string.js';
export { Options } from './buffer/options.js';
export { UnsafeCursor } from './buffer/unsafe-cursor.js';
export { utf8Size } from './buffer/utf8.js';
export type { Awaitable } from './closeable.js';
export {
  CertificateMismatchError,
  ClosedError,
  CorruptError,
  EofError,
  type ErrorCode,
  HttpStatusError,
  InvalidStateError,
  IoError,
  LimitError,
  MillraceError,
  PasswordRequiredError,
  QuotaError,
  SizeMismatchError,
  TimeoutError,
  UnsupportedError,
  WrongKeyError,
} from './errors.js';
export {
  base64DecodingSink,
  base64DecodingSource,
  base64EncodingSink,
  base64EncodingSource,
  type Base64Options,
} from './io/base64-streams.js';
export { blackholeSink } from './io/blackhole.js';
export { type BufferedSink, toSink } from './io/buffered-sink.js';
export { type BufferedSource, toSource } from './io/buffered-source.js';
export type { WaitOptions } from './io/cancellation.js';
export type { Content } from './io/content.js';
export { ForwardingSink, ForwardingSource } from './io/forwarding.js';
export type { Input } from './io/input.js';
export type { LineOptions } from './io/line-reader.js';
export { type Output, toWritableStream } from './io/output.js';
export { Pipe } from './io/pipe.js';
export { toReadableStream } from './io/readable-stream.js';
export { saveFile, type SaveOptions, type SaveResult } from './io/save.js';
export type { Sink } from './io/sink.js';
export { Socket } from './io/socket.js';
export { socketPair, type SocketPairOptions } from './io/socket-pair.js';
export type { Source } from './io/source.js';
export { type SocketStreams, toSocket } from './io/stream-socket.js';
export { Throttler, type ThrottlerOptions } from './io/throttler.js';
export { pool, type PoolOptions, type PoolStats } from './pool/pool.js';
