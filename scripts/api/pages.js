// Lays the API out as a listing for diffs, and as a reference for readers.

/** Where the generated files stand. The folder holds nothing else. */
export const API_DIRECTORY = 'docs/api';

const NOTICE = 'Generated from the source by `npm run api`.';
const SECTIONS = [
  ['Functions and values', ['function', 'const']],
  ['Classes', ['class']],
  ['Types', ['interface', 'type']],
];

function pageName(entryPoint) {
  return `${entryPoint.name.replaceAll('/', '-')}.md`;
}

function comment(doc) {
  if (!doc) return [];
  const lines = doc.split('\n');
  return lines.length === 1 ? [`/** ${doc} */`] : ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'];
}

function declaration({ signature, members }, linesOf) {
  if (!members) return signature;
  return [`${signature} {`, ...members.flatMap(linesOf).map((line) => `  ${line}`), '}'].join('\n');
}

function listing(entryPoints) {
  const parts = entryPoints.map(({ name, imports, exports }) =>
    [`# ${name}`, '', ...imports, ...exports.map((item) => declaration(item, (member) => [member.signature]))].join(
      '\n',
    ),
  );
  return [`${NOTICE} A line that changes or goes may break a user's program.`, ...parts];
}

function link(name, page = '') {
  return `[\`${name}\`](${page}#${name.toLowerCase()})`;
}

/** The exports of each section that has any. Overloads stand under one name. */
function sectionsOf({ exports }) {
  return SECTIONS.map(([title, kinds]) => {
    const items = exports.filter((item) => kinds.includes(item.kind));
    return { title, items, names: [...new Set(items.map((item) => item.name))] };
  }).filter(({ items }) => items.length > 0);
}

function contents(entryPoint, page) {
  return sectionsOf(entryPoint)
    .map(({ title, names }) => `- ${title}: ${names.map((name) => link(name, page)).join(', ')}`)
    .join('\n');
}

/** Signatures and examples are fragments, so they are not marked `ts`, as the manual's compiled snippets are. */
function fenced(code) {
  return `\`\`\`typescript\n${code}\n\`\`\``;
}

/** A doc comment as Markdown: its text, then a block for each tag. */
function paragraphs(doc) {
  const parts = doc.replace(/\{@link (.+?)\}/g, '`$1`').split(/^(?=@)/m);
  return parts.filter(Boolean).map((part) => {
    if (part.startsWith('@example')) return fenced(part.replace(/^@example|^```.*/gm, '').trim());
    return part.replace(/^@param (\w+)/, '`$1`:').trim();
  });
}

function describe(item) {
  return [fenced(declaration(item, (member) => [...comment(member.doc), member.signature])), ...paragraphs(item.doc)];
}

function reference(entryPoint) {
  const sections = sectionsOf(entryPoint).flatMap(({ title, items, names }) => [
    `## ${title}`,
    ...names.flatMap((name) => [`### ${name}`, ...items.filter((item) => item.name === name).flatMap(describe)]),
  ]);
  const { name, imports } = entryPoint;
  const borrowed = imports.length ? ['Types from other modules:', fenced(imports.join('\n'))] : [];
  return [`# \`${name}\``, `${NOTICE} [All entry points](README.md).`, contents(entryPoint), ...borrowed, ...sections];
}

function index(entryPoints) {
  return [
    '# API reference',
    `${NOTICE} [listing.txt](listing.txt) holds the same signatures without their comments, so that a change to the ` +
      'API shows in a diff. `npm test` fails when these files are out of date, when an export has no doc comment, ' +
      'and when a signature mentions a type that no entry point exports.',
    'A `type-only` class can be named in an annotation. Its instances come from a function, not from `new`.',
    ...entryPoints.flatMap((entryPoint) => [
      `## [\`${entryPoint.name}\`](${pageName(entryPoint)})`,
      contents(entryPoint, pageName(entryPoint)),
    ]),
  ];
}

/** The text of each generated file, by its name. */
export function apiPages(entryPoints) {
  const pages = [
    ['listing.txt', listing(entryPoints)],
    ['README.md', index(entryPoints)],
    ...entryPoints.map((entryPoint) => [pageName(entryPoint), reference(entryPoint)]),
  ];
  return new Map(pages.map(([name, blocks]) => [name, `${blocks.join('\n\n')}\n`]));
}
