// Runs in each tab of indexeddb-survival.spec.ts, which reaches it as `window.tab`.
import { FakeFileSystem } from 'millrace/fs';

export const NAME = 'survival';
export const fs = await FakeFileSystem.open(NAME);
const MIB = 2 ** 20;

/** A mebibyte that the browser cannot compress, and that differs for each version of a file and each place in it. */
function block(version: number, index: number) {
  const words = new Uint32Array(MIB / 4);
  let state = version * 1000 + index;
  for (let at = 0; at < words.length; at++) {
    state ^= state << 13;
    state ^= state >>> 17;
    words[at] = state ^= state << 5;
  }
  return new Uint8Array(words.buffer);
}

/** Writes `version` of a file. `midway` runs when the first `pauseAt` mebibytes have been handed over. */
export function write(path, version, mebibytes, pauseAt = -1, midway = async () => {}) {
  return fs.write(path, async (sink) => {
    for (let index = 0; index < mebibytes; index++) {
      if (index === pauseAt) await sink.flush().then(midway);
      await sink.write(block(version, index));
    }
  });
}

/** Writes all but the last mebibyte. Gives a function that completes the write. */
export function startWrite(path, version, mebibytes) {
  return new Promise((paused, failed) => {
    const midway = () => new Promise((resume) => paused(() => (resume(), writing)));
    const writing = write(path, version, mebibytes, mebibytes - 1, midway);
    writing.catch(failed);
  });
}

/** The version of each mebibyte from `index` to the end, a digit for each, or `?` for one of no version. */
export async function versionsIn(source, index = 0) {
  let versions = '';
  for (; !(await source.exhausted()); index++) {
    const bytes = await source.readByteArray(MIB);
    versions += [1, 2, 3].find((version) => indexedDB.cmp(bytes, block(version, index)) === 0) ?? '?';
  }
  return versions;
}

export const versionsOf = (path) => fs.read(path, versionsIn);
export const textOf = (path) => fs.read(path, (source) => source.readUtf8());

/** The code with which `promise` rejects, or 'resolved'. */
export const outcomeOf = (promise) =>
  promise.then(
    () => 'resolved',
    (error) => error.code ?? String(error),
  );

/** The result of a bare IndexedDB request. */
export const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** How many chunks the database holds, whether or not a file has them. */
export async function chunkCount() {
  const database = await resultOf(indexedDB.open(NAME));
  try {
    return await resultOf(database.transaction('millrace-chunks').objectStore('millrace-chunks').count());
  } finally {
    database.close();
  }
}
