// Draws docs/zip-speed.svg from the file that `npm run bench -- zip --json <file>` writes.
import { readFileSync, writeFileSync } from 'node:fs';

// It has no background, so each colour is a middle tone that stands out on white and on black.
const INK = '#757d87';
const PEER = '#9aa3ad';
const BARS = {
  'millrace-wasm': { label: 'Millrace, wasmCodec', colour: '#1f7ae0' },
  millrace: { label: 'Millrace, pako', colour: '#7db4f0' },
  libdeflate: { label: 'libdeflate, no zip', colour: PEER },
  fflate: { label: 'fflate', colour: PEER },
  'zip.js': { label: 'zip.js', colour: PEER },
  jszip: { label: 'JSZip', colour: PEER },
};
// Photos are stored, at speeds that would dwarf the rest.
const WORKLOADS = ['tables', 'notes', 'prose', 'source', 'html', 'binaries'];
const COLUMN_COUNT = 2;
const PANEL_WIDTH = 400;
const LABEL_WIDTH = 154;
const BAR_WIDTH = 200;
const ROW_HEIGHT = 20;
const PANEL_HEIGHT = (Object.keys(BARS).length + 2) * ROW_HEIGHT;
const HEADING_HEIGHT = 56;

function text(x, y, content, attributes = '') {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${escaped}</text>`;
}

function panel({ workload, bars }, index, topSpeed) {
  const [left, top] = [(index % COLUMN_COUNT) * PANEL_WIDTH, Math.floor(index / COLUMN_COUNT) * PANEL_HEIGHT];
  const rows = bars.flatMap(({ name, speed }, row) => {
    const y = (row + 1) * ROW_HEIGHT;
    const width = Math.max(1, Math.round((BAR_WIDTH * speed) / topSpeed));
    return [
      text(LABEL_WIDTH - 8, y + 12, BARS[name].label, 'text-anchor="end"'),
      `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="15" rx="2" fill="${BARS[name].colour}"/>`,
      text(LABEL_WIDTH + width + 6, y + 12, speed.toFixed(speed < 10 ? 1 : 0)),
    ];
  });
  const heading = text(LABEL_WIDTH, 12, workload, 'font-weight="bold"');
  return [`<g transform="translate(${left} ${HEADING_HEIGHT + top})">`, heading, ...rows, '</g>'].join('\n');
}

function refuse(message) {
  console.error(`${message}\nUsage: node bench/chart.js <results.json> [chart.svg]`);
  process.exit(2);
}

const [resultsPath, chartPath = new URL('../docs/zip-speed.svg', import.meta.url)] = process.argv.slice(2);
if (!resultsPath) refuse('No results were named.');
const run = JSON.parse(readFileSync(resultsPath, 'utf8')).find(({ suite }) => suite === 'zip');
const panels = (run?.results ?? [])
  .filter(({ workload }) => WORKLOADS.includes(workload))
  .map(({ workload, contenders }) => ({
    workload,
    bars: Object.keys(BARS).flatMap((name) => contenders.filter((contender) => contender.name === name)),
  }));
if (panels.length === 0) refuse(`${resultsPath} has none of the zip suite's workloads ${WORKLOADS.join(', ')}.`);

const topSpeed = Math.max(...panels.flatMap(({ bars }) => bars.map(({ speed }) => speed)));
const width = COLUMN_COUNT * PANEL_WIDTH;
const height = HEADING_HEIGHT + Math.ceil(panels.length / COLUMN_COUNT) * PANEL_HEIGHT;
const title = 'Writing a zip on one thread, in MB/s';
const lines = [
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img"`,
  `font-family="system-ui, sans-serif" font-size="13" fill="${INK}">`,
  `<title>${title}</title>`,
  text(4, 18, title, 'font-size="16" font-weight="bold"'),
  text(4, 37, `Default level; longer is faster. ${run.version}, ${run.machine}`),
  ...panels.map((one, index) => panel(one, index, topSpeed)),
  '</svg>\n',
];
writeFileSync(chartPath, lines.join('\n'));
