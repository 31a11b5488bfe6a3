import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { DOCS, PAGES, parsePage, README, ROOT } from '../support/manual.js';

test('links and anchors are found as GitHub finds them', () => {
  const { links, anchors } = parsePage('a.md', '# `a.b()`, HTTP/2\n## A\n## A\n[b](c.md#d) `[e](f)`\n```sh\n# g\n```');
  expect(links).toEqual(['c.md#d']);
  expect([...anchors]).toEqual(['ab-http2', 'a', 'a-1']);
});

test('every relative link and anchor resolves', () => {
  function resolves(from: string, link: string) {
    const [file, anchor] = link.split('#');
    const path = file ? posix.join(posix.dirname(from), file) : from;
    return anchor ? PAGES.find((page) => page.path === path)?.anchors.has(anchor) : existsSync(join(ROOT, path));
  }
  const broken = PAGES.flatMap(({ path, links }) =>
    links.filter((link) => !/^https?:/.test(link) && !resolves(path, link)).map((link) => `${path}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test("the README's table has every page, once", () => {
  const rows = README.text.split('## Manual')[1].match(/^\|.*/gm)!.join('\n');
  // A folder's own README lists the rest of that folder.
  const paths = DOCS.map(({ path }) => path).filter((path) => /^docs\/([^/]+|.+\/README\.md)$/.test(path));
  expect(parsePage('README.md', rows).links.sort()).toEqual(paths.sort());
});

test('every script that the manual names exists', () => {
  const names = PAGES.flatMap(({ text }) => [...text.matchAll(/npm run ([\w:-]+)/g)].map(([, name]) => name));
  expect(Object.keys(manifest.scripts)).toEqual(expect.arrayContaining([...new Set(names)]));
});

test('the page of errors has a row for every code, and for no other', () => {
  const [union] = /type ErrorCode =[^;]+/.exec(readFileSync(join(ROOT, 'src/errors.ts'), 'utf8'))!;
  const codes = union.match(/(?<=')[A-Z_]+(?=')/g)!;
  const rows = parsePage('docs/errors.md').text.match(/(?<=^\| `)[A-Z_]+(?=`)/gm)!;
  expect(rows.sort()).toEqual(codes.sort());
});

test("the README's set-up examples are those of the install page, which the install tests run", () => {
  const examples = parsePage('README.md', README.text.split('## In your project')[1]).blocks.map(({ code }) => code);
  expect(examples).toHaveLength(3);
  expect(parsePage('docs/install.md').blocks.map(({ code }) => code)).toEqual(expect.arrayContaining(examples));
});
