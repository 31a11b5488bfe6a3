import { Buffer } from 'millrace';
import { zipStream } from 'millrace/zip';

export const archive: ReadableStream<Uint8Array> = zipStream([{ name: 'a', data: new Buffer().writeUtf8('a') }]);
export const response = new Response(zipStream([]));

// @ts-expect-error An entry needs a name. This fails if the types have decayed to `any`.
zipStream([{ data: 'a' }]);
