import type { Group } from './incoming.js';

const STATIONS = ['headrace', 'sluice', 'tailrace', 'weir'];
const YEARS = [2022, 2023, 2024];
const READING_INTERVAL_MILLIS = 15 * 60_000;

function readings(station: string, year: number): string {
  const lines = ['time,station,level_m,flow_m3_s'];
  for (let time = Date.UTC(year, 0); time < Date.UTC(year + 1, 0); time += READING_INTERVAL_MILLIS) {
    const level = 1.5 + Math.sin(time / 5e9 + station.length) + Math.sin(time / 7e6) / 10;
    lines.push(`${new Date(time).toISOString()},${station},${level.toFixed(2)},${(level ** 1.5).toFixed(2)}`);
  }
  return `${lines.join('\n')}\n`;
}

/** Bytes that no compressor can shrink, like those of a photo. */
function noise(blockCount: number): BlobPart[] {
  return Array.from({ length: blockCount }, () => crypto.getRandomValues(new Uint8Array(65_536)));
}

/** A made-up folder of tables, notes and incompressible data, about 21 MB in all. */
export async function sampleData(): Promise<Group[]> {
  const group: Group = [];
  const add = (path: string, parts: BlobPart[]): void => {
    group.push({ path: `sample/${path}`, file: new File(parts, path) });
  };
  add('README.md', ['# Sample data\n\nMade-up readings from a water mill.\n']);
  add('stations.json', [JSON.stringify({ stations: STATIONS, years: YEARS }, null, 2)]);
  add('notes/Mühle am Fluss.txt', ['Das Rad dreht sich wieder.\n']);
  add('notes/νερόμυλος.txt', ['Ο τροχός γυρίζει ξανά.\n']);
  add('raw/hydrophone.bin', noise(48));
  group.push({ path: 'sample/inbox/' });
  for (const year of YEARS) {
    for (const station of STATIONS) {
      add(`readings/${year}/${station}.csv`, [readings(station, year)]);
      await new Promise((resolve) => setTimeout(resolve)); // Lets the page paint.
    }
  }
  return [group];
}
