// Builds the WASM modules into build/, then the package into dist/.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import asc from 'assemblyscript/asc';
import { build } from 'vite';

// dist/ is replaced only by a whole build.
const STAGE = 'build/dist';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** The compiler is slow to load and to warm up, so one copy of it does every module. */
async function compileWasm() {
  for (const target of Object.keys(readJson('asconfig.json').targets)) {
    const { error } = await asc.main([`assembly/${target}/index.ts`, '--target', target], { stderr: process.stderr });
    if (error) throw error;
  }
}

/** The browser build holds the dependencies' code, so it must carry their notices. */
function writeBrowserLicenses() {
  const folders = Object.keys(readJson('package.json').dependencies).map((name) => [name, `node_modules/${name}`]);
  const notices = [['millrace', '.'], ...folders].map(
    ([name, folder]) => `# ${name}\n\n${readFileSync(`${folder}/LICENSE`, 'utf8')}`,
  );
  writeFileSync(`${STAGE}/browser/LICENSES.txt`, notices.join('\n'));
}

async function buildCode() {
  await compileWasm();
  for (const mode of ['default', 'workerd', 'browser']) {
    await build({ mode, logLevel: 'warn', build: { outDir: `${STAGE}/${mode}` } });
  }
  writeBrowserLicenses();
}

/** In a process of its own, so that it has another core. */
async function buildTypes() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const parameters = [tsc, '--project', 'tsconfig.build.json', '--outDir', `${STAGE}/types`];
  const [status] = await once(spawn(process.execPath, parameters, { stdio: 'inherit' }), 'exit');
  if (status !== 0) throw new Error(`tsc ended with ${status}`);
}

rmSync(STAGE, { recursive: true, force: true });
// Both halves end before a failure is reported, so that tsc is not left running.
for (const result of await Promise.allSettled([buildTypes(), buildCode()])) {
  if (result.status === 'rejected') throw result.reason;
}
rmSync('dist', { recursive: true, force: true });
renameSync(STAGE, 'dist');
