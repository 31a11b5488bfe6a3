// The model of an archive or a directory: a map from each file's name to its bytes.
import assert from 'node:assert/strict';
import type { Job } from './job.js';

export type Tree = Map<string, Uint8Array>;

export function randomTree(job: Job): Tree {
  const isCrowd = job.chance(8);
  const length = isCrowd ? job.random.between(10, 40) : job.random.between(1, 4);
  const nameOf = (index) => `${job.random.pick(['', 'a/', 'a/é/'])}file ${index}`;
  return new Map(Array.from({ length }, (_, index) => [nameOf(index), job.bytes(isCrowd ? 5000 : undefined)]));
}

export async function writeTree(fs, directory: string, tree: Tree) {
  await fs.createDirectories(`${directory}/a/é`);
  for (const [name, bytes] of tree) await fs.write(`${directory}/${name}`, bytes);
}

/** Every file under `directory`, so that a temporary one that was left behind shows too. */
export async function readTree(fs, directory: string): Promise<Tree> {
  const tree = new Map();
  for await (const path of fs.listRecursively(directory)) {
    if ((await fs.metadata(path)).isDirectory) continue;
    tree.set(String(path.relativeTo(directory)), await fs.read(path, (source) => source.readByteArray()));
  }
  return tree;
}

export function checkTree(job: Job, actual: Tree, expected: Tree) {
  assert.deepEqual([...actual.keys()].sort(), [...expected.keys()].sort());
  for (const [name, bytes] of expected) job.check(actual.get(name), bytes, name);
}
