import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import manifest from './package.json' with { type: 'json' };
import { wasmPlugin } from './scripts/wasm-plugin.ts';

const source = fileURLToPath(new URL('src', import.meta.url));
const entries = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => `${source}/${path}/index.ts`);
const SLOW_TESTS = 'test/**/*.slow.test.ts';

/** The layers that touch the pool's kernels run once for each engine. The rest cannot tell the two apart. */
function onEngine(engine: 'wasm' | 'js') {
  const include =
    engine === 'js'
      ? ['test/{pool,buffer,io}/**/*.test.ts', 'test/zip/{compression,inputs}.test.ts']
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
  build: {
    outDir: `dist/${mode}`,
    target: 'es2022',
    minify: false,
    lib: { entry: entries, formats: ['es'] },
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
  },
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
