import { describe, wrongType } from '../arguments.js';

/** How to parse or join paths. */
export interface PathOptions {
  /** Whether `..` removes the name before it. That ignores symbolic links, so the default is `false`. */
  normalize?: boolean;
}

/**
 * An immutable path. `/` is the only separator, on every platform; any other character but NUL may be in a name.
 * Make one with `toPath`.
 */
export class Path {
  /** The names from first to last. None is empty or `.`. */
  readonly segments: readonly string[];
  /** Whether it starts at the root. */
  readonly isAbsolute: boolean;

  /** Paths come from `toPath`. */
  constructor(...unavailable: never);
  /** @internal */
  constructor(segments: readonly string[], isAbsolute: boolean);
  constructor(segments: readonly string[], isAbsolute: boolean) {
    this.segments = Object.freeze(segments);
    this.isAbsolute = isAbsolute;
  }

  /** Whether it starts at a working directory. */
  get isRelative(): boolean {
    return !this.isAbsolute;
  }

  /** Whether it is `/`. */
  get isRoot(): boolean {
    return this.isAbsolute && this.segments.length === 0;
  }

  /** `/` for an absolute path, and null for a relative one. */
  get root(): Path | null {
    return this.isAbsolute ? new Path([], true) : null;
  }

  /** The last name. That of `/` is empty, and that of `.` is `.`. */
  get name(): string {
    return this.segments.at(-1) ?? (this.isAbsolute ? '' : '.');
  }

  /** The path without its last name. Null for `/`, for `.`, and for a path that ends in `..`. */
  get parent(): Path | null {
    const { segments } = this;
    return segments.length === 0 || this.name === '..' ? null : new Path(segments.slice(0, -1), this.isAbsolute);
  }

  /** `child` as seen from this directory. An absolute `child` replaces this path. */
  resolve(child: string | Path, options?: PathOptions): Path {
    const { segments, isAbsolute } = toPath(child);
    return isAbsolute ? join(segments, true, options) : join([...this.segments, ...segments], this.isAbsolute, options);
  }

  /** The path that leads from `base` to this one, going by the names alone. */
  relativeTo(base: string | Path): Path {
    const [from, to] = [toPath(base).normalized(), this.normalized()];
    let shared = 0;
    while (shared < from.segments.length && from.segments[shared] === to.segments[shared]) shared++;
    const toLeave = from.segments.slice(shared);
    if (from.isAbsolute !== to.isAbsolute || toLeave.includes('..')) {
      throw new RangeError(`No relative path leads from ${describe(String(base))} to ${describe(String(this))}`);
    }
    return new Path([...toLeave.fill('..'), ...to.segments.slice(shared)], false);
  }

  /** The path with each `..` applied to the name before it. */
  normalized(): Path {
    return join(this.segments, this.isAbsolute, { normalize: true });
  }

  /** Whether this is `base` or lies under it, going by the normalised names alone. */
  startsWith(base: string | Path): boolean {
    const [outer, inner] = [toPath(base).normalized(), this.normalized()];
    return (
      outer.isAbsolute === inner.isAbsolute &&
      outer.segments.every((name, index) => name === inner.segments[index]) &&
      inner.segments[outer.segments.length] !== '..'
    );
  }

  /** Whether both have the same text. */
  equals(other: string | Path): boolean {
    return this.compareTo(other) === 0;
  }

  /** -1, 0 or 1, by the order of their texts. */
  compareTo(other: string | Path): number {
    const [mine, theirs] = [String(this), String(toPath(other))];
    return mine < theirs ? -1 : mine > theirs ? 1 : 0;
  }

  /** The path as text. */
  toString(): string {
    return (this.isAbsolute ? '/' : '') + this.segments.join('/') || '.';
  }

  /** The path as text. */
  toJSON(): string {
    return String(this);
  }
}

function join(names: readonly string[], isAbsolute: boolean, { normalize = false }: PathOptions = {}): Path {
  const segments: string[] = [];
  for (const name of names) {
    if (name === '' || name === '.') continue;
    // The root is its own parent.
    if (name === '..' && isAbsolute && segments.length === 0) continue;
    if (name === '..' && normalize && (segments.at(-1) ?? '..') !== '..') segments.pop();
    else segments.push(name);
  }
  return new Path(segments, isAbsolute);
}

/** Parses a path. It drops `.` and repeated or trailing slashes, and keeps `..` unless asked to normalise. */
export function toPath(path: string | Path, options?: PathOptions): Path {
  if (path instanceof Path) return options?.normalize ? path.normalized() : path;
  if (typeof path !== 'string') throw wrongType('path', 'a string or a Path', path);
  if (path.includes('\0')) throw new RangeError(`A path must not contain NUL, got ${describe(path)}`);
  return join(path.split('/'), path.startsWith('/'), options);
}

/** What `list` gives for a directory that holds `names`. */
export function childrenOf(directory: Path, names: Iterable<string>): Path[] {
  return [...names].sort().map((name) => new Path([...directory.segments, name], directory.isAbsolute));
}
