import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import { importX } from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** A folder imports only from the layers before its own. */
const LAYERS = [['pool'], ['buffer'], ['io'], ['crypto'], ['fs'], ['zip', 'http'], ['node']];

/** The files at the top of src/ serve every layer, except for the main entry point, which gathers the first three. */
const topRules = [
  ['src/*.ts', LAYERS],
  ['src/index.ts', LAYERS.slice(3)],
].map(([file, layers]) => {
  const patterns = [
    { regex: `^(?!\\./)|^\\./(${layers.flat().join('|')})/`, message: 'This would invert the layers.' },
  ];
  return { files: [file], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

const layerRules = LAYERS.flatMap((folders, depth) =>
  folders.map((folder) => {
    const above = LAYERS.slice(depth)
      .flat()
      .filter((other) => other !== folder);
    const patterns = [
      { regex: '^millrace', message: 'Import the file itself.' },
      ...above.map((other) => ({ regex: `^(\\.\\./)+${other}/`, message: `${folder} must not depend on ${other}.` })),
    ];
    if (folder !== 'node') patterns.push({ regex: '^node:', message: 'Only src/node may import node:*.' });
    if (folder !== 'zip') patterns.push({ regex: '^pako', message: 'Only src/zip may import pako.' });
    return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
  }),
);

export default defineConfig(
  { ignores: ['build', '**/dist', 'test-results', 'playwright-report'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, ...globals.node } },
    rules: { eqeqeq: ['error', 'always', { null: 'ignore' }] },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  topRules,
  layerRules,
  // In AssemblyScript `==` is the strict comparison.
  { files: ['assembly/**'], rules: { eqeqeq: 'off' } },
);
