import { expect, test } from 'vitest';
import { openDataUrl } from '../../examples/recipes/decode-base64.js';
import { findLines } from '../../examples/recipes/read-lines.js';
import { writeJsonLines } from '../../examples/recipes/write-text.js';
import { noise, streamOf } from '../support/data.js';
import { expectBytes, RecordingStream, stalledStream } from '../support/streams.js';

const NOTES = 'café one\r\n\r\ntea\nlast café';

test.each([
  ['UTF-8', Buffer.from(NOTES), undefined],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${NOTES}`), undefined],
  ['UTF-16 with a mark', Buffer.from(`\ufeff${NOTES}`, 'utf16le'), undefined],
  ['a legacy code page', Buffer.from(NOTES, 'latin1'), 'windows-1252'],
])('finds lines in %s', async (_name, bytes, encoding) => {
  for (const input of [new Blob([bytes]), streamOf(bytes, 1)]) {
    expect(await findLines(input, 'café', encoding)).toEqual(['1: café one', '4: last café']);
  }
});

test('writes JSON lines', async () => {
  const records = Array.from({ length: 5000 }, (_, id) => ({ id, note: 'naïve\n🌊' }));
  const output = new RecordingStream();
  await writeJsonLines(records, output.output);
  expect(output.text).toBe(records.map((record) => `${JSON.stringify(record)}\n`).join(''));
  expect(output.calls.at(-1)).toBe('close');
});

test('a record that cannot be written aborts the output', async () => {
  const output = new RecordingStream();
  await expect(writeJsonLines([{ id: 1 }, { id: 2n }], output.output)).rejects.toThrow(TypeError);
  expect(output.calls).toEqual(['abort']);
});

test('decodes a data URL that arrives in pieces', async () => {
  const bytes = noise(100_001);
  const url = Buffer.from(`data:image/png;base64,${Buffer.from(bytes).toString('base64')}`);
  const response = await openDataUrl(streamOf(url, [7, 4099]));
  expect(response.headers.get('Content-Type')).toBe('image/png');
  expectBytes(new Uint8Array(await response.arrayBuffer()), bytes);
});

test('gives decoded bytes before the text ends, and passes a cancel on', async () => {
  const { stream, cancelReasons } = stalledStream(Buffer.from('data:text/plain;base64,TWls'));
  const reader = (await openDataUrl(stream)).body!.getReader();
  expect(Buffer.from((await reader.read()).value!).toString()).toBe('Mil');
  await reader.cancel('enough');
  expect(cancelReasons).toEqual(['enough']);
});

test('refuses what is not a base64 data URL', async () => {
  await expect(openDataUrl('no comma')).rejects.toThrow('Not a base64 data URL');
  await expect(openDataUrl('data:text/plain,hello')).rejects.toThrow('Not a base64 data URL');
  await expect((await openDataUrl('data:;base64,TW*s')).text()).rejects.toMatchObject({ code: 'CORRUPT' });
});
