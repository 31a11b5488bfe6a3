import { FakeFileSystem, ForwardingFileSystem, toPath } from 'millrace/fs';
import { NodeFileSystem } from 'millrace/node';
import { inTemporaryDirectory } from '../../support/oracles.js';
import { zip } from '../../support/zip-helpers.js';

/** Takes names that differ only by case or normalisation for one, as macOS does. */
export class FoldingFileSystem extends ForwardingFileSystem {
  override onPathParameter(path) {
    return toPath(String(path).normalize('NFD').toLowerCase());
  }
}

/** Each runs `action` with a file system and an empty directory in it. */
export const TARGETS = {
  async memory(action) {
    const fs = new FakeFileSystem();
    await fs.createDirectory('/base');
    await action(fs, '/base');
    fs.checkNoOpenFiles();
  },
  disk: (action) => inTemporaryDirectory((directory) => action(new NodeFileSystem(), directory)),
};

/** A stored archive of `[name, text]` pairs, whose names may be those that the writer refuses. `-> x` is a link to x. */
export async function archiveOf(...pairs: string[][]) {
  const standIn = (name, index) => String.fromCharCode(0x41 + index).repeat(Buffer.byteLength(name));
  const entries = pairs.map(([name, text = ''], index) => ({
    name: standIn(name, index),
    ...(text.startsWith('-> ') ? { data: text.slice(3), mode: 0o120777 } : { data: text }),
  }));
  const bytes = Buffer.from(await zip(entries, { compress: false }));
  for (const [signature, nameOffset] of [
    ['PK\x03\x04', 30],
    ['PK\x01\x02', 46],
  ] as const) {
    let offset = -1;
    for (const [name] of pairs) bytes.write(name, (offset = bytes.indexOf(signature, offset + 1)) + nameOffset);
  }
  return new Uint8Array(bytes);
}

/** All under `directory`, in the notation of `archiveOf`. A directory is `/`. */
export async function treeOf(fs, directory: string) {
  const tree = {};
  for await (const path of fs.listRecursively(directory)) {
    const { isDirectory, symlinkTarget } = await fs.metadata(path);
    const content = symlinkTarget ? `-> ${symlinkTarget}` : isDirectory && '/';
    tree[String(path.relativeTo(directory))] = content || (await fs.read(path, (source) => source.readUtf8()));
  }
  return tree;
}
