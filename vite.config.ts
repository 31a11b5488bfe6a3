import { fileURLToPath } from 'node:url';
import type { BuildEnvironmentOptions } from 'vite';
import { defineConfig } from 'vitest/config';
import manifest from './package.json' with { type: 'json' };
import { wasmPlugin } from './scripts/wasm-plugin.ts';

const source = fileURLToPath(new URL('src', import.meta.url));
const subpaths = Object.keys(manifest.exports).filter((path) => path !== './package.json');
const sourceOf = (subpath: string) => `${source}/${subpath}/index.ts`;
const SLOW_TESTS = 'test/**/*.slow.test.ts';

/** For bundlers, Node and workerd. */
const moduleBuild: BuildEnvironmentOptions = {
  target: 'es2022',
  minify: false,
  lib: { entry: subpaths.map(sourceOf), formats: ['es'] },
  rolldownOptions: {
    external: [/^node:/, ...Object.keys(manifest.dependencies).map((name) => new RegExp(`^${name}(/|$)`))],
    makeAbsoluteExternalsRelative: false,
    // An application's bundler seldom folds constants across modules, so they are folded here.
    optimization: { inlineConst: { mode: 'all', pass: 3 } },
    // Otherwise a folded constant leaves a bare import behind, which bundlers warn of.
    treeshake: { moduleSideEffects: false },
    output: {
      // One output file for each source file lets any bundler drop what a program does not import.
      preserveModules: true,
      preserveModulesRoot: source,
      entryFileNames: '[name].js',
      topLevelVar: false,
      // Names, lines and comments stay, so that a stack trace can be read.
      minify: { compress: true, mangle: false, codegen: { removeWhitespace: false } },
    },
  },
};

/** For a page with no bundler: dependencies are inside, and the entries share chunks, so that there is one pool. */
const browserBuild: BuildEnvironmentOptions = {
  target: 'es2022',
  minify: false,
  lib: {
    entry: Object.fromEntries(
      subpaths
        .filter((path) => path !== './node')
        .map((path) => [path.slice(2).replace('/', '-') || manifest.name, sourceOf(path)]),
    ),
    formats: ['es'],
  },
  rolldownOptions: {
    output: { entryFileNames: '[name].js', chunkFileNames: 'chunks/[name]-[hash].js', minify: true, comments: false },
  },
};

/** The layers that touch the pool's kernels run once for each engine. The rest cannot tell the two apart. */
function onEngine(engine: 'wasm' | 'js') {
  const include =
    engine === 'js'
      ? ['test/{pool,buffer,io}/*.test.ts', 'test/zip/{compression,inputs}.test.ts']
      : ['test/**/*.test.ts'];
  return {
    extends: true as const,
    test: { name: engine, include, exclude: [SLOW_TESTS], env: { MILLRACE_ENGINE: engine } },
  };
}

export default defineConfig(({ mode }) => ({
  plugins: [wasmPlugin(mode === 'workerd' ? 'file' : 'inline')],
  resolve: {
    alias: [{ find: /^millrace(\/.+)?$/, replacement: `${source}$1/index.ts` }],
  },
  build: mode === 'browser' ? browserBuild : moduleBuild,
  test: {
    setupFiles: ['test/support/setup.ts'],
    execArgv: ['--expose-gc'],
    testTimeout: 60_000,
    // The default leaves a core idle, which on a two-core machine doubles the time.
    maxWorkers: '100%',
    projects:
      mode === 'slow'
        ? [{ extends: true, test: { name: 'slow', include: [SLOW_TESTS], testTimeout: 3_600_000 } }]
        : [onEngine('wasm'), onEngine('js')],
  },
}));
