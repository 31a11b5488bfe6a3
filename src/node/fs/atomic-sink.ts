// Replaces a file through a temporary sibling, which is synced and then renamed.
import { constants, type Stats, unlinkSync } from 'node:fs';
import { access, link, lstat, open, readlink, realpath, rename, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { describe } from '../../arguments.js';
import { UnsupportedError } from '../../errors.js';
import { FileSystemError } from '../../fs/errors.js';
import type { Path } from '../../fs/path.js';
import { quietly } from '../../io/promises.js';
import type { Sink } from '../../io/sink.js';
import { Descriptor, DescriptorSink } from './descriptor.js';
import { hasErrno, onPath, orNull } from './errors.js';

const MAXIMUM_LINK_HOPS = 40;
const PERMISSION_BITS = 0o777;

interface Replacement {
  readonly path: Path;
  readonly temporary: string;
  readonly target: string;
  readonly mustCreate: boolean;
}

/** A sink whose bytes take the place of the file at `path` when it is closed. */
export function openAtomicSink(path: Path, mustCreate: boolean): Promise<Sink> {
  return onPath(path, async (text) => {
    const old = await orNull((mustCreate ? lstat : stat)(text), 'ENOENT');
    if (old && mustCreate) throw new FileSystemError('ALREADY_EXISTS', path);
    if (old) await checkReplaceable(path, old);
    const target = await finalTarget(path);
    // The name does not grow with the target's, which may be as long as names go.
    const temporary = join(dirname(target), `.millrace-${crypto.randomUUID()}.tmp`);
    const system = await open(temporary, 'wx', old ? 0o600 : 0o666);
    if (old) {
      // Only a privileged process may give a file away, and some file systems have neither owners nor modes.
      await quietly(() => system.chown(old.uid, old.gid).catch(() => system.chown(-1, old.gid)));
      await quietly(() => system.chmod(old.mode & PERMISSION_BITS));
    }
    return new AtomicSink(new Descriptor(system, path), { path, temporary, target, mustCreate });
  });
}

/** A rename asks nothing of what it replaces, so it would destroy a device, or a file that is read-only. */
async function checkReplaceable(path: Path, old: Stats): Promise<void> {
  if (old.isDirectory()) throw new FileSystemError('IS_A_DIRECTORY', path);
  if (!old.isFile()) {
    throw new UnsupportedError(`${describe(String(path))}: only a regular file can be written all or nothing`);
  }
  await access(String(path), constants.W_OK);
}

/** The absolute path that `path` leads to, which need not exist. */
async function finalTarget(path: Path): Promise<string> {
  let text = String(path);
  for (let hops = 0; hops <= MAXIMUM_LINK_HOPS; hops++) {
    const directory = await realpath(dirname(text));
    text = join(directory, basename(text));
    const target = await orNull(readlink(text), 'EINVAL', 'ENOENT');
    if (target === null) return text;
    // Not `join`, which would apply `..` to a name that may be a link.
    text = isAbsolute(target) ? target : `${directory}/${target}`;
  }
  throw new FileSystemError('LINK_LOOP', path);
}

class AtomicSink extends DescriptorSink {
  readonly #replacement: Replacement;

  constructor(descriptor: Descriptor, replacement: Replacement) {
    super(descriptor);
    this.#replacement = replacement;
  }

  /** After a failure the buffered sink aborts this one, which removes the temporary file. */
  override async close(): Promise<void> {
    const { path, temporary, target, mustCreate } = this.#replacement;
    await this.descriptor.sync();
    await this.descriptor.close();
    if (this.isAborted) return;
    await onPath(path, () => (mustCreate ? this.#create() : rename(temporary, target)));
    // The file is in place, so a system that cannot sync a directory is no reason to report a failure.
    await quietly(async () => {
      const directory = await open(dirname(target));
      await directory.sync().finally(() => directory.close());
    });
  }

  override async abort(): Promise<void> {
    // At once, since an abort that interrupts a write is not waited for, and the process may be about to exit.
    const isRemoved = this.#removeTemporary();
    await super.abort();
    if (!isRemoved) this.#removeTemporary();
  }

  /** Unlike a rename, a hard link fails if the name is taken. */
  async #create(): Promise<void> {
    const { temporary, target } = this.#replacement;
    try {
      await link(temporary, target);
      this.#removeTemporary();
    } catch (error) {
      if (!hasErrno(error, 'EPERM', 'ENOTSUP', 'ENOSYS')) throw error;
      // Without hard links, as on FAT, an empty file claims the name first.
      await (await open(target, 'wx')).close();
      await rename(temporary, target).catch(async (error) => {
        await quietly(() => unlinkSync(target));
        throw error;
      });
    }
  }

  #removeTemporary(): boolean {
    try {
      unlinkSync(this.#replacement.temporary);
      return true;
    } catch {
      return false;
    }
  }
}
