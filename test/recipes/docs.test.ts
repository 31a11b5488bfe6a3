import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const RECIPES = new URL('../../examples/recipes/', import.meta.url);
const PAGES = ['recipes.md', 'http-recipes.md', 'sockets.md'];

test('the recipe pages show every recipe exactly as it is, and no other code', () => {
  const text = PAGES.map((name) => readFileSync(new URL(`../../docs/${name}`, import.meta.url), 'utf8')).join('\n');
  const snippets = [...text.matchAll(/\]\(\.\.\/examples\/recipes\/(.+?)\)\n\n```ts\n([^]*?)```/g)];
  const files = readdirSync(RECIPES).map((name) => [name, readFileSync(new URL(name, RECIPES), 'utf8')]);
  expect(Object.fromEntries(snippets.map(([, name, code]) => [name, code]))).toEqual(Object.fromEntries(files));
  expect(text.match(/^```\w/gm)).toHaveLength(files.length);
});
