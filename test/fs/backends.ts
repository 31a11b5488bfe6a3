import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FakeFileSystem, toPath } from 'millrace/fs';
import { NodeFileSystem } from 'millrace/node';
import type { Backend } from './contract/index.js';

export const disk: Backend = {
  async open() {
    const directory = await realpath(await mkdtemp(join(tmpdir(), 'millrace-')));
    const cleanUp = () => rm(directory, { recursive: true });
    return { fileSystem: new NodeFileSystem(), base: toPath(directory), cleanUp };
  },
};

export const memory: Backend = {
  async open() {
    const fileSystem = new FakeFileSystem();
    await fileSystem.createDirectory('/base');
    return { fileSystem, base: toPath('/base'), cleanUp: () => fileSystem.checkNoOpenFiles() };
  },
};
