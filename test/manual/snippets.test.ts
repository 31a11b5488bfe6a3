import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { PAGES, parsePage, README, ROOT } from '../support/manual.js';

type Snippet = (typeof README.blocks)[number];

const ENTRY_POINTS = Object.keys(manifest.exports).map((path) => `millrace${path.slice(1)}`);
const OTHER_LANGUAGES = ['html', 'http', 'json', 'jsonc', 'mermaid', 'sh', 'text', 'toml'];
/** The entry points by the files that a page with no bundler imports. */
const BROWSER_FILES = new Map(
  ENTRY_POINTS.map((name) => [`'./millrace/${name.replace('millrace/', '').replace('/', '-')}.js'`, `'${name}'`]),
);
/** "Object is possibly 'null'", said of an expression such as `querySelector(…)`. JavaScript has no `!` to answer it. */
const POSSIBLY_NULL = 2531;

/** The code of a page: its `ts` and `js` blocks, and the module scripts of its `html` blocks. */
function snippetsOf({ blocks }: typeof README): Snippet[] {
  return blocks.flatMap((block) => {
    if (block.language !== 'html') return ['ts', 'js'].includes(block.language) ? [block] : [];
    return [...block.code.matchAll(/<script type="module">([^]*?)<\/script>/g)].map(({ 1: code, index }) => ({
      ...block,
      language: 'js',
      code: code.replace(/'.+?'/g, (text) => BROWSER_FILES.get(text) ?? text),
      line: block.line + block.code.slice(0, index).split('\n').length - 1,
    }));
  });
}

/** Checks each snippet as a module of one program, with the project's own settings. Gives the faults of each. */
function typeCheck(snippets: Snippet[]): string[][] {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(
    { ...config.compilerOptions, checkJs: true, moduleDetection: 'force' },
    ROOT,
    join(ROOT, 'tsconfig.json'),
  );
  const paths = snippets.map(({ language }, index) => join(ROOT, 'docs', `snippet-${index}.${language}`));
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.getCurrentDirectory = () => ROOT;
  host.readFile = (path) => snippets[paths.indexOf(join(path))]?.code ?? readFile(path);
  const program = ts.createProgram([...paths, join(ROOT, 'src/pool/wasm-modules.d.ts')], options, host);
  return snippets.map(({ path, line, language }, index) => {
    const file = program.getSourceFile(paths[index])!;
    const faults = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
    return faults
      .filter(({ code }) => language === 'ts' || code !== POSSIBLY_NULL)
      .map((fault) => {
        const offset = file.getLineAndCharacterOfPosition(fault.start ?? 0).line + 1;
        return `${path}:${line + offset}: ${ts.flattenDiagnosticMessageText(fault.messageText, ' ')}`;
      });
  });
}

// The API reference holds declarations, which the compiler itself printed.
const WRITTEN_PAGES = PAGES.filter(({ path }) => !path.startsWith('docs/api/'));
const SNIPPETS = WRITTEN_PAGES.flatMap(snippetsOf);

test('every snippet compiles, and a wrong one would not', () => {
  const [wrong] = snippetsOf(
    parsePage('wrong.md', "```js\nimport { Buffer } from 'millrace';\nnew Buffer().writeInt('1');\n```"),
  );
  const [control, ...faults] = typeCheck([wrong, ...SNIPPETS]);
  expect(control).toEqual([expect.stringMatching(/^wrong\.md:3: .*'string'.*'number'/)]);
  expect(faults.flat()).toEqual([]);
}, 120_000);

test('no snippet escapes the check, or imports what the package does not export', () => {
  const known = ['ts', 'js', ...OTHER_LANGUAGES];
  expect(WRITTEN_PAGES.flatMap(({ blocks }) => blocks).filter(({ language }) => !known.includes(language))).toEqual([]);
  expect(SNIPPETS.filter(({ code }) => /@ts-(ignore|nocheck|expect-error)|\bas any\b/.test(code))).toEqual([]);
  const imports = SNIPPETS.flatMap(({ code }) => ts.preProcessFile(code).importedFiles.map(({ fileName }) => fileName));
  expect(imports.filter((name) => /^millrace|\/(src|dist)\//.test(name) && !ENTRY_POINTS.includes(name))).toEqual([]);
});
