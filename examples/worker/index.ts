// `GET /?prefix=photos/2025/` streams the R2 objects under that prefix as a zip.
// It serves the whole bucket to anyone: check who is asking before you deploy it.
import { zipStream, type ZipEntry } from 'millrace/zip';
import { wasmCodec } from 'millrace/zip/wasm';
import { listObjects, type Bucket } from './bucket.js';
import { contentDisposition, entryPath } from './names.js';

/** Millrace asks for an entry when it has written the last, so one object is open at a time. */
async function* entriesUnder(bucket: Bucket, prefix: string): AsyncGenerator<ZipEntry, void> {
  // Different keys can be cleaned to one folder, which an archive takes only once.
  const folders = new Set<string>();
  for await (const { key, size, uploaded } of listObjects(bucket, prefix)) {
    // Tools mark a folder with an empty object. One that has content is a file, whatever its key.
    if (key.endsWith('/') && size === 0) {
      if (key === prefix) continue;
      const name = `${entryPath(key.slice(0, -1), prefix)}/`;
      if (!folders.has(name)) yield { name, lastModified: uploaded };
      folders.add(name);
      continue;
    }
    const object = await bucket.get(key);
    if (!object) throw new Error(`${JSON.stringify(key)} was deleted during the export`);
    // With `size`, a body that ends early is an error rather than a short file.
    yield { name: entryPath(key, prefix), data: object.body, size: object.size, lastModified: object.uploaded };
  }
}

export default {
  async fetch(request: Request, { BUCKET }: { BUCKET: Bucket }): Promise<Response> {
    if (request.method !== 'GET') return new Response('Use GET.\n', { status: 405, headers: { Allow: 'GET' } });
    const prefix = new URL(request.url).searchParams.get('prefix');
    if (prefix === null) return new Response('Name the objects to export: /?prefix=photos/\n', { status: 400 });
    const { done: isEmpty } = await listObjects(BUCKET, prefix).next();
    if (isEmpty) return new Response('No object has this prefix.\n', { status: 404 });

    // After a failure the status has long been sent, and workerd may even end the response in good order. The archive
    // then has no central directory, so unzip tools refuse it.
    return new Response(zipStream(entriesUnder(BUCKET, prefix), { codec: wasmCodec, portableNames: true }), {
      headers: {
        'Content-Type': 'application/zip',
        'Content-Disposition': contentDisposition(prefix),
        'Cache-Control': 'no-store',
      },
    });
  },
};
