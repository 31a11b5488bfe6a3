// The manual's pages, taken apart for the tests that check them.
import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const FENCE = /^( *)```(\w*)\n([^]*?)^\1```$/gm;

/** Splits Markdown into its fenced blocks and the prose around them. */
export function parsePage(path: string, text = readFileSync(join(ROOT, path), 'utf8')) {
  const blocks = [...text.matchAll(FENCE)].map(({ 2: language, 3: code, index }) => ({
    path,
    language,
    code,
    /** The line of the opening fence. */
    line: text.slice(0, index).split('\n').length,
  }));
  const prose = text.replace(FENCE, '');
  return { path, text, blocks, links: linksIn(prose), anchors: anchorsIn(prose) };
}

function linksIn(prose: string) {
  return [...prose.replace(/`[^`\n]*`/g, '').matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target);
}

/** The ids that GitHub gives to the headings, and those written as HTML. */
function anchorsIn(prose: string) {
  const anchors = new Set([...prose.matchAll(/<a (?:id|name)="(.+?)"/g)].map(([, id]) => id));
  for (const [, heading] of prose.matchAll(/^#+ (.+)$/gm)) {
    const words = heading.toLowerCase().replace(/\]\(.+?\)/g, '');
    const slug = words.replace(/[^\p{L}\p{N} _-]/gu, '').replaceAll(' ', '-');
    let anchor = slug;
    for (let number = 1; anchors.has(anchor); number++) anchor = `${slug}-${number}`;
    anchors.add(anchor);
  }
  return anchors;
}

export const README = parsePage('README.md');
export const DOCS = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md'))
  .map((name) => parsePage(`docs/${name.replaceAll(sep, '/')}`));
export const PAGES = [README, ...DOCS];
