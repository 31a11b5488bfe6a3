// What a user of the installed package writes. Node, the Vite app and the Worker all run it.
import { pool } from 'millrace';
import { zipStream } from 'millrace/zip';

export async function exportZip(entries) {
  const archive = await new Response(zipStream(entries)).arrayBuffer();
  return { engine: pool.stats().engine, archive: Array.from(new Uint8Array(archive)) };
}
