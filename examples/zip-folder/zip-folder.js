// Zips a folder: node zip-folder.js <folder> <archive.zip>
import { randomUUID } from 'node:crypto';
import { basename, dirname } from 'node:path';
import { NodeFileSystem } from 'millrace/node';
import { treeEntries, ZipWriter } from 'millrace/zip';
import { wasmCodec } from 'millrace/zip/wasm';

async function zipFolder(folder, archive, signal) {
  const fileSystem = new NodeFileSystem();
  const root = await fileSystem.canonicalize(folder);
  const target = (await fileSystem.canonicalize(dirname(archive))).resolve(basename(archive));
  // The archive gets its name only once it is complete.
  const partial = target.parent.resolve(`.${randomUUID()}.part`);
  const filter = (path, { isRegularFile, isDirectory, symlinkTarget }) => {
    if (!isRegularFile && !isDirectory && !symlinkTarget) console.warn(`Skipped ${path}: not a file, folder or link`);
    return !path.equals(target) && !path.equals(partial);
  };
  try {
    const sink = await fileSystem.sink(partial, { mustCreate: true });
    const writer = new ZipWriter(sink, { codec: wasmCodec, signal });
    await writer.addAll(treeEntries(fileSystem, root, { prefix: root.name, filter }));
    await writer.close();
    await fileSystem.atomicMove(partial, target);
  } finally {
    await fileSystem.delete(partial);
  }
}

const operands = process.argv.slice(2);
if (operands.length === 2) {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => controller.abort(new Error(`Stopped by ${name}`)));
  await zipFolder(...operands, controller.signal).catch((error) => {
    console.error(`zip-folder: ${error.message}`);
    process.exitCode = 1;
  });
} else {
  console.error('Usage: node zip-folder.js <folder> <archive.zip>');
  process.exitCode = 2;
}
