import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const RECIPES = new URL('../../examples/recipes/', import.meta.url);

test('docs/recipes.md shows every recipe exactly as it is, and no other code', () => {
  const page = readFileSync(new URL('../../docs/recipes.md', import.meta.url), 'utf8');
  const snippets = [...page.matchAll(/\]\(\.\.\/examples\/recipes\/(.+?)\)\n\n```ts\n([^]*?)```/g)];
  const files = readdirSync(RECIPES).map((name) => [name, readFileSync(new URL(name, RECIPES), 'utf8')]);
  expect(Object.fromEntries(snippets.map(([, name, code]) => [name, code]))).toEqual(Object.fromEntries(files));
  expect(page.match(/^```\w/gm)).toHaveLength(files.length);
});
