// Builds the WASM modules into build/, then the package into dist/.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'vite';

const require = createRequire(import.meta.url);

function run(tool, ...parameters) {
  execFileSync(process.execPath, [require.resolve(tool), ...parameters], { stdio: 'inherit' });
}

for (const target of Object.keys(JSON.parse(readFileSync('asconfig.json', 'utf8')).targets)) {
  run('assemblyscript/bin/asc.js', `assembly/${target}/index.ts`, '--target', target);
}
rmSync('dist', { recursive: true, force: true });
for (const mode of ['default', 'workerd']) await build({ mode, logLevel: 'warn' });
run('typescript/bin/tsc', '--project', 'tsconfig.build.json');
