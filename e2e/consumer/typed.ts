// It must compile both with the DOM library and with @types/node alone.
import { Buffer } from 'millrace';
import { encryptSource } from 'millrace/crypto';
import { OpfsFileSystem } from 'millrace/fs';
import { HttpClient } from 'millrace/http';
import { zipStream } from 'millrace/zip';
import { wasmCodec, workerCodec } from 'millrace/zip/wasm';

export const archive: ReadableStream<Uint8Array> = zipStream([{ name: 'a', data: new Buffer().writeUtf8('a') }]);
export const response = new Response(zipStream([], { codec: wasmCodec }));
export const parallel = zipStream([], { codec: workerCodec({ workerCount: 2 }) });
export const client = new HttpClient({ headers: new Headers() });
export const dropIn: typeof fetch = client.fetch;
export const posted: Promise<Response> = client.fetch('/', { method: 'POST', body: new FormData() });

const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, ['encrypt']);
export const encrypted = encryptSource(response, { key });

// Each of these fails if a type has decayed to `any`.
// @ts-expect-error An entry needs a name.
zipStream([{ data: 'a' }]);
// @ts-expect-error A key is not text.
encryptSource(response, { key: 'secret' });
// @ts-expect-error Headers are not a number.
new HttpClient({ headers: 1 });
// @ts-expect-error A root is a handle.
OpfsFileSystem.open({ root: '/' });
