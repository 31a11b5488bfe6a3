import { isUtf8 } from 'node:buffer';
import { constants } from 'node:fs';
import { lstat, mkdir, readdir, readlink, realpath, rename, rmdir, stat, symlink, unlink } from 'node:fs/promises';
import { sep } from 'node:path';
import { describe } from '../../arguments.js';
import { UnsupportedError } from '../../errors.js';
import { FileSystemError } from '../../fs/errors.js';
import { type FileHandle, sourceOf } from '../../fs/file-handle.js';
import { FileSystem } from '../../fs/file-system.js';
import type { FileMetadata } from '../../fs/metadata.js';
import type { AppendOptions, CreateOptions, ExistOptions, OpenOptions, SinkOptions } from '../../fs/options.js';
import { checkOpenOptions, checkStreamOptions } from '../../fs/options.js';
import { childrenOf, type Path, toPath } from '../../fs/path.js';
import { type BufferedSink, toSink } from '../../io/buffered-sink.js';
import { type BufferedSource, toSource } from '../../io/buffered-source.js';
import type { WaitOptions } from '../../io/cancellation.js';
import { ignore, quietly } from '../../io/promises.js';
import { openAtomicSink } from './atomic-sink.js';
import { Descriptor, DescriptorSink, NodeFileHandle, sequentialSource } from './descriptor.js';
import { fromErrno, hasErrno, onPath, orNull } from './errors.js';

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY } = constants;
const MISSING = ['ENOENT', 'ENOTDIR'];

/** The machine's own files. A relative path starts at the process's working directory. */
export class NodeFileSystem extends FileSystem {
  async canonicalize(path: string | Path): Promise<Path> {
    return fromSystemPath(await onPath(toPath(path), (text) => realpath(text)));
  }

  async metadataOrNull(path: string | Path): Promise<FileMetadata | null> {
    return onPath(toPath(path), async (text) => {
      const stats = await orNull(lstat(text), ...MISSING);
      const target = stats?.isSymbolicLink() ? await orNull(readlink(text), ...MISSING) : undefined;
      if (!stats || target === null) return null;
      return {
        isRegularFile: stats.isFile(),
        isDirectory: stats.isDirectory(),
        symlinkTarget: target === undefined ? null : fromSystemPath(target),
        size: stats.isFile() ? stats.size : null,
        createdAtMillis: Math.floor(stats.birthtimeMs) || null,
        lastModifiedAtMillis: Math.floor(stats.mtimeMs),
        lastAccessedAtMillis: Math.floor(stats.atimeMs),
        mode: stats.mode & 0o7777,
      };
    });
  }

  async list(directory: string | Path): Promise<Path[]> {
    const path = toPath(directory);
    return onPath(path, async (text) => {
      const names = await readdir(text);
      // Such a name decodes to one that does not exist, so a walk of the tree would miss its file without a word.
      if (names.some((name) => name.includes('\ufffd'))) {
        const name = (await readdir(text, 'buffer')).find((bytes) => !isUtf8(bytes));
        if (name) throw new UnsupportedError(`${describe(text)}: the name ${describe(String(name))} is not UTF-8`);
      }
      return childrenOf(path, names);
    });
  }

  async source(path: string | Path, options?: WaitOptions): Promise<BufferedSource> {
    checkStreamOptions(options);
    const { descriptor, isRegularFile } = await openForReading(toPath(path));
    if (isRegularFile) return sourceOf(new NodeFileHandle(descriptor, false), options);
    return toSource(sequentialSource(descriptor), options);
  }

  async sink(path: string | Path, options: SinkOptions = {}): Promise<BufferedSink> {
    checkStreamOptions(options);
    if (options.atomic) return toSink(await openAtomicSink(toPath(path), Boolean(options.mustCreate)), options);
    const flags = O_WRONLY | O_TRUNC | creationFlags({ mustCreate: options.mustCreate });
    return toSink(new DescriptorSink(await Descriptor.open(toPath(path), flags)), options);
  }

  async appendingSink(path: string | Path, options: AppendOptions = {}): Promise<BufferedSink> {
    checkStreamOptions(options);
    const flags = O_WRONLY | O_APPEND | creationFlags({ mustExist: options.mustExist });
    return toSink(new DescriptorSink(await Descriptor.open(toPath(path), flags)), options);
  }

  async openReadOnly(path: string | Path): Promise<FileHandle> {
    return new NodeFileHandle((await openForReading(toPath(path))).descriptor, false);
  }

  async openReadWrite(path: string | Path, options: OpenOptions = {}): Promise<FileHandle> {
    checkOpenOptions(options);
    return new NodeFileHandle(await Descriptor.open(toPath(path), O_RDWR | creationFlags(options)), true);
  }

  async createDirectory(directory: string | Path, { mustCreate }: CreateOptions = {}): Promise<void> {
    await onPath(toPath(directory), async (text) => {
      try {
        await mkdir(text);
      } catch (error) {
        if (mustCreate || !(await stat(text).catch(() => null))?.isDirectory()) throw error;
      }
    });
  }

  async atomicMove(source: string | Path, target: string | Path): Promise<void> {
    const [from, to] = [toPath(source), toPath(target)];
    try {
      await rename(String(from), String(to));
    } catch (cause) {
      // The system does not say which of the two paths is at fault.
      const sourceErrno = await lstat(String(from)).then(ignore, (error: NodeJS.ErrnoException) => error.code);
      if (sourceErrno && hasErrno(cause, sourceErrno)) throw fromErrno(cause, from);
      const dotted = [from, to].find(endsInDots);
      if (dotted && hasErrno(cause, 'EBUSY')) throw new FileSystemError('INVALID_PATH', dotted, { cause });
      throw hasErrno(cause, 'EEXIST') ? new FileSystemError('NOT_EMPTY', to, { cause }) : fromErrno(cause, to);
    }
  }

  async delete(path: string | Path, { mustExist }: ExistOptions = {}): Promise<void> {
    const parsed = toPath(path);
    await onPath(parsed, async (text) => {
      try {
        const isDirectory = (await lstat(text)).isDirectory();
        if (endsInDots(parsed)) throw new FileSystemError('INVALID_PATH', parsed);
        await (isDirectory ? rmdir : unlink)(text);
      } catch (error) {
        if (mustExist || !hasErrno(error, ...MISSING)) throw error;
      }
    });
  }

  async createSymlink(path: string | Path, target: string | Path): Promise<void> {
    const targetText = String(toPath(target));
    await onPath(toPath(path), (text) => symlink(targetText, text));
  }
}

/** Whether the path names a directory by something other than its own name: `.`, `..` or `/`. */
function endsInDots(path: Path): boolean {
  return path.parent === null;
}

function fromSystemPath(text: string): Path {
  return toPath(text.replaceAll(sep, '/'));
}

function creationFlags({ mustCreate, mustExist }: OpenOptions): number {
  return mustExist ? 0 : O_CREAT | (mustCreate ? O_EXCL : 0);
}

async function openForReading(path: Path): Promise<{ descriptor: Descriptor; isRegularFile: boolean }> {
  const descriptor = await Descriptor.open(path, O_RDONLY);
  try {
    const stats = await descriptor.stat();
    // The system opens a directory, and refuses only the first read.
    if (stats.isDirectory()) throw new FileSystemError('IS_A_DIRECTORY', path);
    return { descriptor, isRegularFile: stats.isFile() };
  } catch (error) {
    await quietly(() => descriptor.close());
    throw error;
  }
}
