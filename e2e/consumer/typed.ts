import { Buffer } from 'millrace';
import { zipStream } from 'millrace/zip';
import { wasmCodec, workerCodec } from 'millrace/zip/wasm';

export const archive: ReadableStream<Uint8Array> = zipStream([{ name: 'a', data: new Buffer().writeUtf8('a') }]);
export const response = new Response(zipStream([], { codec: wasmCodec }));
export const parallel = zipStream([], { codec: workerCodec({ workerCount: 2 }) });

// @ts-expect-error An entry needs a name. This fails if the types have decayed to `any`.
zipStream([{ data: 'a' }]);
