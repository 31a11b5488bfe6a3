import { execFileSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { concat, noise, streamOf, text } from '../support/data.js';
import { inTemporaryDirectory, ORACLES, readingOf, readWith } from '../support/oracles.js';
import { INPUTS, KIB, MIB, zip } from '../support/zip-helpers.js';

describe('an archive with every form of entry', () => {
  const contents = {
    empty: new Uint8Array(),
    short: text(700),
    text: text(270 * KIB),
    noise: noise(270 * KIB),
    mixed: concat([noise(270 * KIB), text(40 * KIB), noise(40 * KIB, 2)]),
  };
  const files = ['Uint8Array', 'Blob', 'ReadableStream'].flatMap((kind) =>
    Object.entries(contents).flatMap(([content, data]) =>
      // Java refuses a stream that is stored; that form has its own test.
      ['auto', true, ...(kind === 'ReadableStream' ? [] : [false])].map((compress) => ({
        name: `${kind}/${content} ${compress}`,
        kind,
        data,
        compress,
      })),
    ),
  );
  const others = [
    { name: 'folder/' },
    {
      name: 'folder/é水😀.txt',
      data: 'é',
      comment: '水',
      mode: 0o600,
      lastModified: 1e12,
      lastAccessed: 0,
      created: 9e11,
    },
  ];
  let archive;
  beforeAll(async () => {
    const entries = files.map(({ kind, data, ...entry }) => ({ ...entry, data: INPUTS[kind](data) }));
    archive = await zip([...entries, ...others], { comment: 'An export', level: 1 });
  }, 60_000);

  test.each(ORACLES)('is read by %s', async (oracle) => {
    expect(await readWith(oracle, archive)).toEqual(readingOf([...files, ...others]));
  });
});

// Java 17 refuses both: it cannot find the end of the first, and takes a descriptor's width from the sizes it counted.
test.each(ORACLES.filter((oracle) => oracle !== 'java'))(
  '%s reads a stored stream, and a small one with Zip64 reserved',
  async (oracle) => {
    const entries = [
      { name: 'stored', data: noise(MIB), compress: false },
      { name: 'reserved', data: text(MIB), zip64: true },
      { name: 'last', data: text(9) },
    ];
    const archive = await zip(
      entries.map((entry) => ({ ...entry, data: streamOf(entry.data) })),
      { level: 1 },
    );
    expect(await readWith(oracle, archive)).toEqual(readingOf(entries));
  },
);

test.each(ORACLES)('%s, as an oracle, notices a flipped bit', async (oracle) => {
  const archive = await zip([{ name: 'a', data: noise(1_000) }]);
  archive[500] ^= 1;
  await expect(readWith(oracle, archive)).rejects.toThrow(/CRC/i);
});

test('unzip restores the mode and the time, in another time zone', async () => {
  const lastModified = Date.UTC(2021, 5, 7, 8, 9, 11);
  const archive = await zip([{ name: 'run.sh', data: 'true', mode: 0o750, lastModified }]);
  await inTemporaryDirectory(async (cwd) => {
    writeFileSync(join(cwd, 'a.zip'), archive);
    execFileSync('unzip', ['-q', 'a.zip'], { cwd, env: { ...process.env, TZ: 'Asia/Kathmandu' } });
    expect(statSync(join(cwd, 'run.sh'))).toMatchObject({ mode: 0o100750, mtimeMs: lastModified });
  });
});
