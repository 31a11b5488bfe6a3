import { Cancellation, type WaitOptions } from '../io/cancellation.js';
import { ignore } from '../io/promises.js';

/** For an operation that may find the path taken. */
export interface CreateOptions {
  /** Whether to fail with `ALREADY_EXISTS` if it exists. The default is `false`. */
  mustCreate?: boolean;
}

/** For an operation that may find nothing at the path. */
export interface ExistOptions {
  /** Whether to fail with `NOT_FOUND` if it does not exist. The default is `false`. */
  mustExist?: boolean;
}

/** How to open a file for reading and writing. At most one flag may be set. */
export interface OpenOptions extends CreateOptions, ExistOptions {}

/** How to write a whole file. */
export interface WriteOptions extends CreateOptions, WaitOptions {}

/** How to open a sink that replaces a file's content. */
export interface SinkOptions extends WriteOptions {
  /**
   * Whether the file stays as it was until `close()` succeeds, and for good after an abort or a crash. The default is
   * `false`: the file is emptied at once, and each `flush()` shows.
   */
  atomic?: boolean;
}

/** How to open a sink that adds to a file. */
export interface AppendOptions extends ExistOptions, WaitOptions {}

/** How to walk a tree. */
export interface ListOptions {
  /** Whether to enter links to directories. The default is `false`. */
  followSymlinks?: boolean;
}

/** Throws if the flags contradict each other. */
export function checkOpenOptions({ mustCreate, mustExist }: OpenOptions = {}): void {
  if (mustCreate && mustExist) throw new RangeError('mustCreate and mustExist cannot both be set');
}

/** Throws if a stream with these options could never be used, so that no file is emptied or created for it. */
export function checkStreamOptions(options: WaitOptions | undefined): void {
  const cancellation = new Cancellation(ignore);
  cancellation.limit(options)();
  cancellation.check();
}
