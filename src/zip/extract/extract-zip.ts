import { checkInteger, wrongType } from '../../arguments.js';
import type { FileHandle } from '../../fs/file-handle.js';
import { FileSystem } from '../../fs/file-system.js';
import { type Path, toPath } from '../../fs/path.js';
import { Cancellation } from '../../io/cancellation.js';
import { ignore, quietly } from '../../io/promises.js';
import { openZip } from '../read/open-zip.js';
import { ZipFileSystem } from '../read/zip-file-system.js';
import { Extraction } from './extraction.js';
import type { ExtractOptions, ExtractResult } from './options.js';
import { planExtraction } from './plan.js';
import { surveyTarget } from './survey.js';

const DEFAULT_MAX_TOTAL_SIZE = 256 * 2 ** 30;

/**
 * Writes an archive's entries under `directory`, which is created if it is missing. Names, links, sizes and what is in
 * the way are checked before anything is written. Each file is all or nothing; those complete before a failure stay.
 */
export async function extractZip(
  archive: ZipFileSystem | Blob | Uint8Array | ArrayBuffer | FileHandle,
  fileSystem: FileSystem,
  directory: string | Path,
  options: ExtractOptions = {},
): Promise<ExtractResult> {
  const { filter, overwrite = false, maxTotalSize = DEFAULT_MAX_TOTAL_SIZE, onProgress, ...openOptions } = options;
  if (!(fileSystem instanceof FileSystem)) throw wrongType('fileSystem', 'a FileSystem', fileSystem);
  let root = toPath(directory);
  for (const [name, value] of Object.entries({ filter, onProgress })) {
    if (value !== undefined && typeof value !== 'function') throw wrongType(name, 'a function', value);
  }
  if (typeof overwrite !== 'boolean') throw wrongType('overwrite', 'a boolean', overwrite);
  if (maxTotalSize !== Infinity) checkInteger('maxTotalSize', maxTotalSize);
  options.signal?.throwIfAborted();

  const zip = archive instanceof ZipFileSystem ? archive : await openZip(archive, openOptions);
  const cancellation = new Cancellation(ignore);
  const stopWatching = cancellation.watch(options.signal);
  try {
    // Under a bare `.`, Windows would take a name such as `C:x` for a path on another drive.
    if (root.equals('.')) root = await fileSystem.canonicalize(root);
    const plan = await planExtraction(zip.entries, root, { filter, maxTotalSize }, cancellation);
    await surveyTarget(fileSystem, plan, overwrite, cancellation);
    return await new Extraction(zip, fileSystem, plan, cancellation, onProgress).run();
  } catch (error) {
    throw cancellation.cancel(error);
  } finally {
    stopWatching();
    if (zip !== archive) await quietly(() => zip.close());
  }
}
