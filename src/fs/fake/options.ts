import { describe, wrongType } from '../../arguments.js';
import { type Path, toPath } from '../path.js';

/** How a `FakeFileSystem` behaves. */
export interface FakeFileSystemOptions {
  /** Gives the time for metadata, in milliseconds. The default is `Date.now`. */
  clock?: () => number;
  /** The absolute path at which relative ones start. It is created if it is missing. The default is `/`. */
  workingDirectory?: string | Path;
  /**
   * With `'unix'`, the default, anything may be done to an open file. With `'windows'` it cannot be moved, replaced or
   * deleted, and links cannot be made. With `'strict'` it cannot be opened again either. A refusal is `BUSY`.
   */
  behavior?: 'unix' | 'windows' | 'strict';
  /** IndexedDB's hint. With `'strict'` a commit waits for the disk, and so outlives a power cut. The default is `'default'`. */
  durability?: 'default' | 'strict' | 'relaxed';
}

export type Settings = Required<FakeFileSystemOptions> & { workingDirectory: Path };

function checkChoice(name: string, value: string, choices: string[]): void {
  if (!choices.includes(value))
    throw new RangeError(`${name} must be one of ${choices.join(', ')}, got ${describe(value)}`);
}

/** Checks the options, and fills in the defaults. */
export function toSettings({
  clock = () => Date.now(),
  workingDirectory = '/',
  behavior = 'unix',
  durability = 'default',
}: FakeFileSystemOptions = {}): Settings {
  if (typeof clock !== 'function') throw wrongType('clock', 'a function', clock);
  checkChoice('behavior', behavior, ['unix', 'windows', 'strict']);
  checkChoice('durability', durability, ['default', 'strict', 'relaxed']);
  const directory = toPath(workingDirectory, { normalize: true });
  if (directory.isRelative)
    throw new RangeError(`workingDirectory must be absolute, got ${describe(String(directory))}`);
  return { clock, workingDirectory: directory, behavior, durability };
}
