// What a user of the installed package writes. Node, the Vite app and the Worker all run it.
import { pool } from 'millrace';
import { zipStream } from 'millrace/zip';
import { wasmCodec, workerCodec } from 'millrace/zip/wasm';

export async function exportZip(entries) {
  const dated = entries.map((entry) => ({ ...entry, lastModified: Date.UTC(2020, 0) }));
  const zip = async (codec) =>
    Array.from(new Uint8Array(await new Response(zipStream(dated, { codec })).arrayBuffer()));
  const archives = { pako: await zip(), wasm: await zip(wasmCodec), workers: await zip(workerCodec()) };
  return { engine: pool.stats().engine, archives };
}
