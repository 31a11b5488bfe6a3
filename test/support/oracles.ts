import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Other people's zip readers. `bsdtar` (fed by a pipe) and `java` never see the central directory. */
export const ORACLES = ['unzip', '7z', 'bsdtar', 'python', 'java'] as const;
export type Oracle = (typeof ORACLES)[number];

/** The names in order, and the length and hash of all contents in a row. Each tool checks each entry's CRC itself. */
export type Reading = { names: string[]; byteCount: number; sha256: string };

const script = (name: string) => fileURLToPath(new URL(`oracles/${name}`, import.meta.url));
const lines = (listing: string) => listing.split('\n').slice(0, -1);

/** Runs a program. A warning on standard error is a failure too. */
function run([command, ...parameters]: string[], onOutput: (chunk: Uint8Array) => void) {
  return new Promise<void>((resolve, reject) => {
    const env = { ...process.env, LC_ALL: process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8' };
    const child = spawn(command, parameters, { env, stdio: ['ignore', 'pipe', 'pipe'] });
    let complaints = '';
    child.stdout.on('data', onOutput);
    child.stderr.on('data', (chunk) => (complaints += chunk));
    child.on('error', reject);
    child.on('close', (status) => {
      // A JVM announces its environment's options there.
      complaints = complaints.replace(/^.*Picked up \w+_OPTIONS.*\n/gm, '');
      if (status === 0 && complaints === '') resolve();
      else reject(new Error(`${command} ${parameters.join(' ')} ended with ${status}: ${complaints.slice(0, 2000)}`));
    });
  });
}

async function outputOf(command: string[]) {
  const chunks: Uint8Array[] = [];
  await run(command, (chunk) => chunks.push(chunk));
  return Buffer.concat(chunks).toString();
}

async function digestOf(command: string[]) {
  const hash = createHash('sha256');
  let byteCount = 0;
  await run(command, (chunk) => {
    hash.update(chunk);
    byteCount += chunk.length;
  });
  return { byteCount, sha256: hash.digest('hex') };
}

async function readWithScript(command: string[], path: string) {
  return inTemporaryDirectory(async (directory) => {
    const listing = join(directory, 'names');
    const digest = await digestOf([...command, path, listing]);
    return { names: lines(await readFile(listing, 'utf8')), ...digest };
  });
}

const bsdtarFromPipe = (flags: string, path: string) => ['sh', '-c', `cat "$0" | bsdtar ${flags} -`, path];

const READERS: Record<Oracle, (path: string) => Promise<Reading>> = {
  unzip: async (path) => ({
    names: lines(await outputOf(['unzip', '-Z1', path])),
    ...(await digestOf(['unzip', '-p', path])),
  }),
  '7z': async (path) => {
    const listing = await outputOf(['7z', 'l', '-slt', path]);
    const complaint = /^(WARNINGS?|ERRORS?)\b[^]{0,200}/m.exec(listing);
    if (complaint) throw new Error(`7z: ${complaint[0]}`);
    const entries = [...listing.matchAll(/^Path = (.*)\nFolder = (.)/gm)];
    return {
      names: entries.map(([, name, folder]) => (folder === '+' ? `${name}/` : name)),
      ...(await digestOf(['7z', 'x', '-so', path])),
    };
  },
  bsdtar: async (path) => ({
    names: lines(await outputOf(bsdtarFromPipe('-tf', path))),
    ...(await digestOf(bsdtarFromPipe('-xOf', path))),
  }),
  python: (path) => readWithScript(['python3', script('read_zip.py')], path),
  java: (path) => readWithScript(['java', '-XX:TieredStopAtLevel=1', script('ReadZip.java')], path),
};

/** Runs `action` with a new directory, and removes that afterwards. */
export async function inTemporaryDirectory<T>(action: (directory: string) => Promise<T>) {
  const directory = await mkdtemp(join(tmpdir(), 'millrace-'));
  try {
    return await action(directory);
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}

/**
 * Reads an archive, given as bytes or a path, with one tool. Rejects if the tool fails or warns. Java takes a second
 * to start, so put many cases in one archive.
 */
export async function readWith(oracle: Oracle, archive: Uint8Array | string): Promise<Reading> {
  if (typeof archive === 'string') return READERS[oracle](archive);
  return inTemporaryDirectory(async (directory) => {
    const path = join(directory, 'archive.zip');
    await writeFile(path, archive);
    return READERS[oracle](path);
  });
}

/** What every oracle should report for these entries. Large contents may be given as chunks. */
export function readingOf(entries: { name: string; data?: string | Uint8Array | Iterable<Uint8Array> }[]): Reading {
  const hash = createHash('sha256');
  let byteCount = 0;
  for (const { data = '' } of entries) {
    for (const chunk of typeof data === 'string' || data instanceof Uint8Array ? [data] : data) {
      hash.update(chunk);
      byteCount += Buffer.byteLength(chunk);
    }
  }
  return { names: entries.map(({ name }) => name), byteCount, sha256: hash.digest('hex') };
}
