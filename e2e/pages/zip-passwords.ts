import { zipStream } from 'millrace/zip';
import { wasmCodec } from 'millrace/zip/wasm';

/** An archive of a short entry and a streamed one, under a password. */
export function encrypt(content: string, password: string, codec = wasmCodec) {
  const entries = [
    { name: 'short', data: 'short' },
    { name: 'streamed', data: new Response(content) },
  ];
  return new Response(zipStream(entries, { password, codec }));
}

export default {
  async fetch(request: Request) {
    const { content, password } = await request.json();
    return encrypt(content, password);
  },
};
