// Exports and imports in any browser. Archives enter and leave the page in base 64.
import { ByteString, pool, toSource } from 'millrace';
import { sha256 } from 'millrace/crypto';
import { FakeFileSystem } from 'millrace/fs';
import { extractZip, openZip, zipStream } from 'millrace/zip';
import { wasmCodec, workerCodec } from 'millrace/zip/wasm';
import { mixedEntries } from './round-trip-entries.js';
import { observeWorkers } from '../support/web-workers.js';

/** Exports `mixedEntries`. Also gives the pool's engine, and how many batches Web Workers compressed. */
export async function exportWith(codecName: 'pako' | 'wasmCodec' | 'workerCodec', password?: string) {
  observeWorkers();
  const codec = { pako: () => undefined, wasmCodec: () => wasmCodec, workerCodec }[codecName]();
  const entries = mixedEntries().map(({ name, data, wrap }) => ({
    name,
    data: wrap?.(data) ?? data,
    lastModified: 1e12,
  }));
  const archive = await toSource(zipStream(entries, { codec, password })).readByteString();
  const batchCount = window.workers.reduce((sum, { replyCount }) => sum + replyCount, 0);
  return { archive: archive.base64(), poolEngine: pool.stats().engine, batchCount };
}

const blobOf = (archive: string) => new Blob([ByteString.decodeBase64(archive).toByteArray()]);

/** Each file's SHA-256, and each directory, by path. Closes the file system. */
async function treeOf(fileSystem) {
  const tree = {};
  for await (const path of fileSystem.listRecursively('/')) {
    const { isDirectory } = await fileSystem.metadata(path);
    tree[path] = isDirectory ? 'directory' : sha256(await fileSystem.read(path, (one) => one.readByteArray())).hex();
  }
  await fileSystem.close();
  return tree;
}

export const treeOfZip = async (archive: string, options) => treeOf(await openZip(blobOf(archive), options));

export const treeOfDatabase = async (name: string) => treeOf(await FakeFileSystem.open(name));

/** Extracts into the IndexedDB database `name`. Gives the code of the failure, or null. */
export async function extract(archive: string, name: string, options) {
  const fileSystem = await FakeFileSystem.open(name);
  try {
    await extractZip(blobOf(archive), fileSystem, '/', options);
    return null;
  } catch (error) {
    return typeof error.code === 'string' ? error.code : String(error);
  } finally {
    await fileSystem.close();
  }
}
