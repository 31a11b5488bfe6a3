// A new user's project: the package installed in a new folder, beside the files that docs/install.md lists.
import { execFile } from 'node:child_process';
import { appendFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const root = fileURLToPath(new URL('..', import.meta.url));
export const manual = readFileSync(join(root, 'docs/install.md'), 'utf8');

/** Makes the package available from within `folder`, and gives what `npm install` takes. */
export type Publish = (folder: string) => Promise<string>;

// `npm test` and git hooks tell their children which project they run in. The children here are in another.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|GIT_(DIR|INDEX_FILE|WORK_TREE))/.test(name),
);
const env = { ...Object.fromEntries(inherited), npm_config_prefer_offline: 'true', npm_config_audit: 'false' };

/** Gives the standard output. A failure quotes it too, since tsc complains there. */
export async function run(cwd: string, command: string, ...parameters: string[]) {
  try {
    return (await promisify(execFile)(command, parameters, { cwd, env })).stdout;
  } catch (cause) {
    throw new Error(`${cause.message}${cause.stdout}`, { cause });
  }
}

/** Gives the project's folder, which lies in `folder`. */
export async function createProject(folder: string, publish: Publish) {
  const app = join(folder, 'app');
  cpSync(join(root, 'e2e/consumer'), app, { recursive: true });
  for (const [, code, name] of manual.matchAll(/^```\w+\n((?:\/\/|<!--) ([\w.]+)(?: -->)?\n[^]*?)^```/gm)) {
    writeFileSync(join(app, name), code);
  }
  appendFileSync(join(app, 'main.js'), "import './export-page.js';\n");
  writeFileSync(join(app, 'package.json'), JSON.stringify({ private: true, type: 'module' }));
  await run(app, 'npm', 'install', await publish(folder));
  return app;
}

/** The names that each entry point exports at run time, by specifier. */
export async function exportedNames(app: string): Promise<Record<string, string[]>> {
  // By `require`, which the manual also promises.
  const script = `
    const subpaths = Object.keys(require('millrace/package.json').exports).filter((path) => !path.endsWith('.json'));
    const specifiers = subpaths.map((path) => 'millrace' + path.slice(1));
    JSON.stringify(Object.fromEntries(specifiers.map((name) => [name, Object.keys(require(name))])))`;
  return JSON.parse(await run(app, process.execPath, '--print', script));
}

/** Compiles a use of every export under one of the manual's two configurations. Rejects with what tsc finds. */
export async function checkTypes(app: string, platform: 'browser' | 'node', overrides = {}) {
  const name = [platform, ...Object.values(overrides)].join('-');
  const exports = Object.entries(await exportedNames(app))
    .filter(([specifier]) => platform === 'node' || specifier !== 'millrace/node')
    .map(
      ([specifier, names], index) =>
        `import * as entry${index} from '${specifier}';\nvoid [${names.map((name) => `entry${index}.${name}`)}];\n`,
    );
  writeFileSync(join(app, `${name}.ts`), exports.join(''));
  const typeRoots = platform === 'node' ? [join(root, 'node_modules/@types')] : [];
  const compilerOptions = { noEmit: true, skipLibCheck: false, skipDefaultLibCheck: true, typeRoots, ...overrides };
  const project = { extends: `./tsconfig.${platform}.json`, compilerOptions, files: ['typed.ts', `${name}.ts`] };
  writeFileSync(join(app, `${name}.json`), JSON.stringify(project));
  return run(app, process.execPath, join(root, 'node_modules/typescript/bin/tsc'), '--project', `${name}.json`);
}
