import { type BufferedSink, ForwardingSink, toSink } from 'millrace';
import {
  type CreateOptions,
  type FileSystem,
  FileSystemError,
  ForwardingFileSystem,
  type Path,
  type SinkOptions,
  toPath,
} from 'millrace/fs';

const FOLLOW_LAST_LINK = ['canonicalize', 'list', 'source', 'sink', 'appendingSink', 'openReadOnly', 'openReadWrite'];
const KEEP_LAST_LINK = ['metadataOrNull', 'createDirectory', 'atomicMove', 'delete', 'createSymlink'];

type Methods = Record<string, (...parameters: unknown[]) => Promise<unknown>>;

/** A file system whose `/` is a directory of another. It follows links itself, so the delegate never does. */
export class RootedFileSystem extends ForwardingFileSystem {
  readonly #root: Path;
  #lastCall: Promise<unknown> = Promise.resolve();
  #mustCreate = false;

  static {
    const methods = this.prototype as unknown as Methods;
    for (const name of [...FOLLOW_LAST_LINK, ...KEEP_LAST_LINK]) {
      const method = methods[name];
      methods[name] = function (this: RootedFileSystem, ...parameters) {
        return this.#inTurn(() => {
          this.#mustCreate = Boolean((parameters[1] as SinkOptions | undefined)?.mustCreate);
          return method.apply(this, parameters);
        });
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
    const inside = await this.#resolve(path, FOLLOW_LAST_LINK.includes(functionName) && !this.#mustCreate);
    if ((inside.length === 0 || path.name === '..') && ['atomicMove', 'delete'].includes(functionName))
      throw new FileSystemError('INVALID_PATH', this.#root.resolve(inside.join('/')));
    return this.#root.resolve(inside.join('/'));
  }

  override onPathResult(path: Path, functionName: string): Path {
    return functionName === 'canonicalize' ? toPath('/').resolve(path.relativeTo(this.#root)) : path;
  }

  override async list(directory: string | Path): Promise<Path[]> {
    return (await super.list(directory)).map((child) => toPath(directory).resolve(child.name));
  }

  /** The delegate must not follow a link to learn whether it leads to a directory. */
  override async createDirectory(directory: string | Path, options?: CreateOptions): Promise<void> {
    const real = await this.onPathParameter(toPath(directory), 'createDirectory', 'directory');
    if (!(await this.delegate.metadataOrNull(real))?.symlinkTarget) return this.delegate.createDirectory(real, options);
    const target = await this.delegate.metadataOrNull(
      await this.onPathParameter(toPath(directory), 'list', 'directory'),
    );
    if (!target?.isDirectory) throw new FileSystemError('ALREADY_EXISTS', real);
  }

  /** An atomic sink uses its path again when it closes, and by then a link may be in it. */
  override async sink(path: string | Path, options?: SinkOptions): Promise<BufferedSink> {
    if (!options?.atomic) return super.sink(path, options);
    const inside = (await this.#resolve(toPath(path), !options.mustCreate)).join('/');
    const sink = await super.sink(path, options);
    const checked = new ForwardingSink(sink);
    checked.close = () =>
      this.#inTurn(async () => {
        if ((await this.#resolve(toPath(inside), true)).join('/') !== inside)
          throw new FileSystemError('CHANGED', this.#root.resolve(inside));
        await sink.close();
      });
    return toSink(checked);
  }

  /** One call at a time, or a move could put a link into a path between its check and its use. */
  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    const call = this.#lastCall.then(task).catch((error: unknown) => {
      if (!(error instanceof FileSystemError) || !toPath(error.path).startsWith(this.#root)) throw error;
      throw new FileSystemError(error.code, this.onPathResult(toPath(error.path), 'canonicalize'));
    });
    this.#lastCall = call.catch(() => {});
    return call;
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
        if (++linkCount > 40) throw new FileSystemError('LINK_LOOP', this.#root.resolve(inside.join('/')));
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
