import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { RootedFileSystem } from '../../examples/recipes/confine-to-root.js';
import { EncryptingFileSystem, FakeFileSystem, ForwardingFileSystem } from '../../src/fs/index.js';
import { NodeFileSystem } from '../../src/node/index.js';
import { casesFor, runCase } from './contract/index.js';
import { KEY } from './encrypting/support.js';

async function inMemory(wrap) {
  const inner = new FakeFileSystem();
  await inner.createDirectory('/root');
  const fileSystem = await wrap(inner);
  await fileSystem.createDirectory('/base');
  return { fileSystem, base: await fileSystem.canonicalize('/base'), cleanUp: () => inner.checkNoOpenFiles() };
}

async function onDisk(wrap) {
  const directory = await mkdtemp(join(tmpdir(), 'millrace-'));
  const fileSystem = wrap(new NodeFileSystem());
  const cleanUp = () => rm(directory, { recursive: true });
  return { fileSystem, base: await fileSystem.canonicalize(directory), cleanUp };
}

const encrypting = (inner) => new EncryptingFileSystem(inner, KEY);

describe.each([
  { name: 'ForwardingFileSystem', open: () => inMemory((inner) => new ForwardingFileSystem(inner)) },
  { name: 'the root recipe', open: () => inMemory((inner) => RootedFileSystem.open(inner, '/root')) },
  { name: 'encryption in memory', open: () => inMemory(encrypting), capabilities: { sparseFiles: false } },
  { name: 'encryption on disk', open: () => onDisk(encrypting), capabilities: { sparseFiles: false } },
])('$name', (backend) => {
  for (const one of casesFor(backend)) test(one.name, () => runCase(backend, one));
});
