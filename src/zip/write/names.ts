import { describe, wrongType } from '../../arguments.js';
import { MAXIMUM_BYTES_PER_UNIT, utf8Size } from '../../buffer/utf8.js';
import { MAX_UINT16 } from '../format.js';
import { foldName, portableName } from './portable-name.js';

// All of these become U+FFFD in the archive, so they must compare equal here.
const LONE_SURROGATE = /\p{Surrogate}/gu;
// Windows tools take a backslash as a separator too.
const PARENT_REFERENCE = /(^|[/\\])\.\.($|[/\\])/;
// A file name in which there is nothing to refuse, drop or replace.
const PLAIN_NAME = /^(?!\.)[^/\\\0\ud800-\udfff]+$/;

interface Directory {
  /** Its name in the archive: empty for the root, else with a trailing slash. */
  path: string;
  hasEntry: boolean;
  subdirectories: Map<string, Directory>;
  /** The keys of the names in use, each with the last number that a clash with it was given. */
  taken: Map<string, number>;
}

function createDirectory(path: string): Directory {
  return { path, hasEntry: false, subdirectories: new Map(), taken: new Map() };
}

function refusal(name: string, why: string): RangeError {
  return new RangeError(`The entry name ${describe(name)} ${why}`);
}

function checkLength(original: string, name: string): void {
  const isSurelyShort = name.length <= MAX_UINT16 / MAXIMUM_BYTES_PER_UNIT;
  if (!isSurelyShort && (name.length > MAX_UINT16 || utf8Size(name) > MAX_UINT16)) {
    throw refusal(original, 'is longer than 65,535 bytes');
  }
}

/** The names of one archive. Each one that it grants can be extracted beside all the others. */
export class NameRegistry {
  readonly #root = createDirectory('');
  readonly #portable: boolean;
  // Most names share a directory with the one before them, and so need no parsing.
  #lastDirectory = this.#root;
  #lastPrefix = '';

  constructor(portable: boolean) {
    this.#portable = portable;
  }

  /** The name to write for `name`, which ends in a slash if that does. Throws if it is refused. */
  claim(name: string): string {
    if (typeof name !== 'string') throw wrongType('An entry name', 'a string', name);
    if (name.length > 2 * MAX_UINT16) checkLength(name, name);
    const rest = name.slice(this.#lastPrefix.length);
    const isPlain = name.startsWith(this.#lastPrefix) && PLAIN_NAME.test(rest);
    const granted = isPlain ? this.#claimPart(name, this.#lastDirectory, rest, false) : this.#claimPath(name);
    checkLength(name, granted);
    return granted;
  }

  #claimPath(name: string): string {
    if (name.includes('\0')) throw refusal(name, 'contains NUL');
    if (PARENT_REFERENCE.test(name)) throw refusal(name, 'contains ".."');
    const parts = name
      .replace(LONE_SURROGATE, '\ufffd')
      .split('/')
      .filter((part) => part !== '' && part !== '.');
    if (parts.length === 0) throw refusal(name, 'is empty');

    const fileName = name.endsWith('/') ? undefined : parts.pop();
    let directory = this.#root;
    for (const part of parts) {
      let child = directory.subdirectories.get(part);
      if (!child) {
        child = createDirectory(`${this.#claimPart(name, directory, part, true)}/`);
        directory.subdirectories.set(part, child);
      }
      directory = child;
    }
    this.#lastDirectory = directory;
    this.#lastPrefix = [...parts, ''].join('/');
    if (fileName !== undefined) return this.#claimPart(name, directory, fileName, false);
    if (directory.hasEntry) throw refusal(name, 'is a duplicate');
    directory.hasEntry = true;
    return directory.path;
  }

  #claimPart(name: string, { path, taken }: Directory, part: string, isDirectory: boolean): string {
    if (!this.#portable) {
      if (taken.has(part)) throw refusal(name, `is a duplicate: ${describe(path + part)} is already in the archive`);
      taken.set(part, 1);
      return path + part;
    }
    let granted = portableName(part, 1, isDirectory);
    const key = foldName(granted);
    // Numbering resumes where it stopped, so that a thousand equal names take a thousand steps and not a million.
    let number = taken.get(key);
    if (number !== undefined) {
      do granted = portableName(part, ++number, isDirectory);
      while (taken.has(foldName(granted)));
      taken.set(foldName(granted), 1);
    }
    taken.set(key, number ?? 1);
    return path + granted;
  }
}
