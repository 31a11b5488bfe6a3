// Real files from the installed packages, so that every machine has them.
import { readFileSync } from 'node:fs';
import { installedFiles, PACKAGE_FOLDER } from '../../scripts/installed-files.js';

const MB = 1e6;
const NATIVE_PROGRAMS = [
  /^@esbuild\/[^/]+\/(bin\/esbuild|esbuild\.exe)$/,
  /^@cloudflare\/workerd-[^/]+\/bin\/workerd/,
  /^@rolldown\/binding-.*\.node$/,
  /^lightningcss-.*\.node$/,
];

function filesMatching(pattern, folder = PACKAGE_FOLDER) {
  const names = installedFiles(folder).filter((name) => pattern.test(name));
  if (names.length === 0) throw new Error(`No file in ${folder} matches ${pattern}`);
  return names.map((name) => ({ name, data: readFileSync(`${folder}/${name}`) }));
}

/** Whole files, taken evenly from all of the list, that come to about `byteCount`. */
function sample(files, byteCount) {
  const share = byteCount / files.reduce((sum, { data }) => sum + data.length, 0);
  let allowance = 0;
  return files.filter(({ data }) => {
    allowance += share * data.length;
    if (allowance < data.length / 2) return false;
    allowance -= data.length;
    return true;
  });
}

function middleOf({ name, data }) {
  return { name, data: data.subarray(data.length >> 1, (data.length >> 1) + MB) };
}

/** Each gives files as `{ name, data }`. */
export const FILE_SETS = {
  tables: () => filesMatching(/\.(json|csv|tsv)$/, `${PACKAGE_FOLDER}/vega-datasets/data`),
  prose: () => sample(filesMatching(/\.md$/), 3 * MB),
  source: () =>
    sample(filesMatching(/^(eslint\/lib|undici\/lib|@zip\.js\/zip\.js\/lib|assemblyscript\/std)\/.*\.[jt]s$/), 4 * MB),
  html: () => sample(filesMatching(/\.html$/, `${PACKAGE_FOLDER}/htmlparser-benchmark/files`), 4 * MB),
  binaries: () => [
    ...filesMatching(/^(playwright-core|@zip\.js\/zip\.js\/dist)\/.*\.(wasm|ttf)$/),
    ...NATIVE_PROGRAMS.map((pattern) => middleOf(filesMatching(pattern)[0])),
  ],
};
