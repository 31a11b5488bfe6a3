import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { packageDeclarations } from '../scripts/api/declarations.js';
import { readApi } from '../scripts/api/model.js';
import { API_DIRECTORY, apiPages } from '../scripts/api/pages.js';

test('the public API is documented, can be named, and is the one in docs/api', () => {
  const { entryPoints, problems } = readApi(packageDeclarations(process.cwd()));
  expect(problems).toEqual([]);
  const pages = apiPages(entryPoints);
  expect(readdirSync(API_DIRECTORY).sort()).toEqual([...pages.keys()].sort());
  for (const [name, text] of pages) {
    const advice = `${name} is out of date. If the change is meant, run \`npm run api\``;
    expect(text, advice).toBe(readFileSync(`${API_DIRECTORY}/${name}`, 'utf8'));
  }
}, 180_000);

describe('the reader of declarations', () => {
  function read(names, declarations) {
    const files = new Map([
      ['/index.d.ts', `export { ${names} } from './module.js';`],
      ['/module.d.ts', declarations],
    ]);
    return readApi({ files, entryPoints: new Map([['sample', '/index.d.ts']]) });
  }

  test('reports an export with no doc comment', () => {
    expect(read('a', 'export declare function a(): void;').problems).toEqual(['a of sample has no doc comment']);
  });

  test("sets a comment's example as code", () => {
    const { entryPoints } = read('a', '/**\n * Runs.\n * @example\n * a();\n */\nexport declare function a(): void;');
    expect(apiPages(entryPoints).get('sample.md')).toMatch(/\n\nRuns\.\n\n```typescript\na\(\);\n```\n$/);
  });

  test.each([
    'export declare function A(value: Promise<Hidden[]>): void;',
    'export declare const A: import("./module.js").Hidden;',
    'export type A = keyof Hidden;',
    'export interface A extends Pick<Hidden, "size"> {}',
    'export declare class A { protected run(): Hidden; }',
    'export declare class A extends Base {} declare class Base { get hidden(): Hidden; }',
  ])('reports the type that users cannot name in %s', (declaration) => {
    const { problems } = read('A', `export interface Hidden { size: number }\n/** Doc. */\n${declaration}`);
    expect(problems).toEqual(['A of sample mentions Hidden, which no entry point exports']);
  });

  test('lists the members of a hidden base and of a mapped type, and no private ones', () => {
    const { entryPoints, problems } = read(
      'A',
      `declare class Base { size: number; close(): unknown; private secret; }
       type Reads = { [Name in 'readByte']: () => number };
       export interface A extends Reads {}
       /** Doc. */
       export declare class A extends Base { #private; close({ force }: { force: boolean }): void; }`,
    );
    expect(problems).toEqual([]);
    expect(entryPoints[0].exports[0].members.map((member) => member.signature)).toEqual([
      'close(options: { force: boolean }): void',
      'size: number',
      'readByte: () => number',
    ]);
  });
});
