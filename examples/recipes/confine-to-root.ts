import { type FileSystem, FileSystemError, ForwardingFileSystem, type Path, toPath } from 'millrace/fs';

const FOLLOW_LAST_LINK = ['canonicalize', 'list', 'source', 'sink', 'appendingSink', 'openReadOnly', 'openReadWrite'];
const KEEP_LAST_LINK = ['metadataOrNull', 'createDirectory', 'atomicMove', 'delete', 'createSymlink'];

type Methods = Record<string, (...parameters: unknown[]) => Promise<unknown>>;

/** A file system whose `/` is a directory of another. It follows links itself, so the delegate never does. */
export class RootedFileSystem extends ForwardingFileSystem {
  readonly #root: Path;
  #lastCall: Promise<unknown> = Promise.resolve();

  // One call at a time, or a move could put a link into a path between its check and its use.
  static {
    const methods = this.prototype as unknown as Methods;
    for (const name of [...FOLLOW_LAST_LINK, ...KEEP_LAST_LINK]) {
      const method = methods[name];
      methods[name] = function (this: RootedFileSystem, ...parameters) {
        const call = this.#lastCall.then(() => method.apply(this, parameters));
        this.#lastCall = call.catch(() => {});
        return call;
      };
    }
  }

  private constructor(delegate: FileSystem, root: Path) {
    super(delegate);
    this.#root = root;
  }

  static async open(delegate: FileSystem, root: string | Path): Promise<RootedFileSystem> {
    return new RootedFileSystem(delegate, await delegate.canonicalize(root));
  }

  override async onPathParameter(path: Path, functionName: string, parameterName: string): Promise<Path> {
    // A link's target is only text until it is followed.
    if (functionName === 'createSymlink' && parameterName === 'target') return path;
    const inside = await this.#resolve(path, FOLLOW_LAST_LINK.includes(functionName));
    if (inside.length === 0 && ['atomicMove', 'delete'].includes(functionName))
      throw new FileSystemError('INVALID_PATH', path, { reason: 'the root cannot be moved, replaced or deleted' });
    return this.#root.resolve(inside.join('/'));
  }

  override onPathResult(path: Path, functionName: string): Path {
    return functionName === 'canonicalize' ? toPath('/').resolve(path.relativeTo(this.#root)) : path;
  }

  override async list(directory: string | Path): Promise<Path[]> {
    return (await super.list(directory)).map((child) => toPath(directory).resolve(child.name));
  }

  /** The names that lead from the root to `path`. None is `..`, and only the last can be a link. */
  async #resolve(path: Path, followsLastLink: boolean): Promise<string[]> {
    const inside: string[] = [];
    const rest = [...path.segments];
    for (let name, linkCount = 0; (name = rest.shift());) {
      if (name === '..') {
        inside.pop();
        continue;
      }
      inside.push(name);
      if (rest.length === 0 && !followsLastLink) break;
      const found = await this.delegate.metadataOrNull(this.#root.resolve(inside.join('/')));
      if (found?.symlinkTarget) {
        if (++linkCount > 40) throw new FileSystemError('LINK_LOOP', path);
        inside.length = found.symlinkTarget.isAbsolute ? 0 : inside.length - 1;
        rest.unshift(...found.symlinkTarget.segments);
      } else if (!found?.isDirectory) {
        // A dead end: the delegate reports it as it does any other.
        return [...inside, ...rest.map((next) => (next === '..' ? '_' : next))];
      }
    }
    return inside;
  }
}
