// What the manual's examples leave out: every codec, a password, and the pool that the entry points share.
import { Buffer, pool } from 'millrace';
import { zipStream } from 'millrace/zip';
import { wasmCodec, workerCodec } from 'millrace/zip/wasm';

export async function exportZips({ entries, password }) {
  // A Buffer from one entry point is an input to another only if there is one copy of the library.
  const zip = async (options) => {
    const lastModified = Date.UTC(2020, 0);
    const buffered = entries.map(({ name, data }) => ({ name, data: new Buffer().writeUtf8(data), lastModified }));
    return Array.from(new Uint8Array(await new Response(zipStream(buffered, options)).arrayBuffer()));
  };
  const archives = {
    pako: await zip(),
    wasm: await zip({ codec: wasmCodec }),
    workers: await zip({ codec: workerCodec() }),
    encrypted: await zip({ password }),
  };
  return { engine: pool.stats().engine, archives };
}
