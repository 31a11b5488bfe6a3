// One suite for every file system. It runs under Vitest and, bundled, in any browser.
import { directoryCases } from './directories.js';
import { fileCases } from './files.js';
import { handleCases } from './handles.js';
import { linkCases } from './links.js';
import { type Backend, type Capabilities, type Cases, collect } from './support.js';
import { wholeFileCases } from './whole-files.js';

export type { Backend, Capabilities } from './support.js';

export interface ContractCase {
  name: string;
  /** The capability without which the case does not apply. */
  needs?: keyof Capabilities;
  run: Cases[string];
}

const listOf = (group: Cases, needs?: keyof Capabilities): ContractCase[] =>
  Object.entries(group).map(([name, run]) => ({ name, run, needs }));

export const cases = [
  ...[fileCases, wholeFileCases, directoryCases, handleCases.all, linkCases.all].flatMap((group) => listOf(group)),
  ...listOf(linkCases.symlinks, 'symlinks'),
  ...listOf(handleCases.sparseFiles, 'sparseFiles'),
];

const capabilitiesOf = (backend: Backend): Capabilities => ({
  symlinks: true,
  directoryMoves: true,
  backslashNames: true,
  concurrentAppends: true,
  sparseFiles: true,
  ...backend.capabilities,
});

/** The cases that apply to `backend`. */
export const casesFor = (backend: Backend) => cases.filter(({ needs }) => !needs || capabilitiesOf(backend)[needs]);

/** Runs one case on a fresh file system, and rejects if it fails. */
export async function runCase(backend: Backend, { run }: ContractCase) {
  const { fileSystem: fs, base, cleanUp } = await backend.open();
  const release = async () => {
    await fs.close();
    await cleanUp?.();
  };
  try {
    await run({
      fs,
      base,
      can: capabilitiesOf(backend),
      at: (name) => base.resolve(name),
      text: (name) => fs.read(base.resolve(name), (source) => source.readUtf8()),
      tree: async () => (await collect(fs.listRecursively(base))).map((path) => String(path.relativeTo(base))),
    });
  } catch (error) {
    await release().catch(() => {});
    throw error;
  }
  await release();
}

/** Runs every case that applies. The result is plain data, so that it can leave a page. */
export async function runContract(backend: Backend) {
  const passed: string[] = [];
  const failures: string[] = [];
  for (const one of casesFor(backend)) {
    await runCase(backend, one).then(
      () => passed.push(one.name),
      (error) => failures.push(`${one.name}: ${error}\n${error?.stack}`),
    );
  }
  return { passed, failures };
}
