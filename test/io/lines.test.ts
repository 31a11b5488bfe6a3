import fc from 'fast-check';
import { type LineOptions, type Input, toSource } from 'millrace';
import { expect, test } from 'vitest';
import { streamOf } from '../support/data.js';
import { checkPoolAfterEach, RecordingSource, stalledStream } from '../support/streams.js';

checkPoolAfterEach();
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

async function linesOf(input: Input, options?: LineOptions) {
  await using source = toSource(input);
  const lines = [];
  for await (const line of source.lines(options)) lines.push(line);
  return lines;
}

function model(text: string) {
  const lines = text.split(/\r?\n/);
  return lines.at(-1) === '' ? lines.slice(0, -1) : lines;
}

const piece = fc.constantFrom('\n', '\n', '\r\n', '\r', 'a', 'é', '€', '🍩', 'ਊ', 'x'.repeat(300), 'y'.repeat(3000));
const texts = fc.string({ unit: piece, maxLength: 60, size: 'max' });
const steps = fc.constantFrom(333, 1025, 65_536);

test.each<[string, (text: string) => Uint8Array, string?]>([
  ['UTF-8', (text) => Buffer.from(text)],
  ['marked UTF-8, whatever the option says', (text) => Buffer.from(`\ufeff${text}`), 'shift_jis'],
  ['marked UTF-16LE', (text) => utf16(`\ufeff${text}`)],
  ['marked UTF-16BE', (text) => utf16(`\ufeff${text}`).swap16()],
  ['unmarked UTF-16', utf16, 'utf-16le'],
])('%s splits as a string does', async (_, encode, encoding) => {
  expect(await linesOf(new RecordingSource(encode('é\r\n\n🍩\r'), 1), { encoding })).toEqual(['é', '', '🍩\r']);
  await fc.assert(
    fc.asyncProperty(texts, steps, async (text, step) => {
      expect(await linesOf(streamOf(encode(text), step), { encoding })).toEqual(model(text));
    }),
    { numRuns: 50 },
  );
});

test.each([
  ['windows-1252', '80e90d0a93', ['€é', '“']],
  ['shift_jis', '93fa967b0a82', ['日本', '\ufffd']],
  ['utf-8', 'e2820af00a80', ['\ufffd', '\ufffd', '\ufffd']],
])('%s', async (encoding, hex, expected) => {
  for (const step of [1, 99]) {
    expect(await linesOf(new RecordingSource(Buffer.from(hex, 'hex'), step), { encoding })).toEqual(expected);
  }
});

test('UTF-32 and bad options are refused', async () => {
  await expect(linesOf(Buffer.from('fffe000061000000', 'hex'))).rejects.toThrow('UTF-32');
  for (const options of [{ encoding: 'klingon' }, { limit: -1 }])
    await expect(linesOf('', options)).rejects.toThrow(RangeError);
});

test('leaving early leaves UTF-8 just past the last line delivered', async () => {
  await fc.assert(
    fc.asyncProperty(texts, steps, fc.integer({ min: 1, max: 9 }), async (text, step, count) => {
      const source = toSource(streamOf(Buffer.from(text), step));
      const seen = [];
      for await (const line of source.lines()) if (seen.push(line) === count) break;
      expect(await source.readUtf8()).toBe(text.split('\n').slice(count).join('\n'));
    }),
  );
});

test('other reads may come between lines', async () => {
  const source = toSource('3\né\n2\n\n\n'.repeat(100));
  const bodies = [];
  for await (const line of source.lines()) bodies.push(await source.readUtf8(Number(line)));
  expect(bodies.join('|')).toBe(Array(100).fill('é\n|\n\n').join('|'));
});

test('leaving UTF-16 early closes the source', async () => {
  const source = toSource(utf16('\ufeffa\nb\n'));
  for await (const line of source.lines()) if (line === 'a') break;
  await expect(source.readByte()).rejects.toMatchObject({ code: 'CLOSED' });
});

test('calls that nobody awaits are answered in order', async () => {
  const lines = toSource(new RecordingSource(Buffer.from('a\nb'), 1)).lines();
  const results = await Promise.all([lines.next(), lines.next(), lines.next(), lines.return!(), lines.next()]);
  expect(results.map(({ value }) => value)).toEqual(['a', 'b', undefined, undefined, undefined]);
});

test.each(['utf8', 'utf16le'] as const)('the limit in %s leaves out the terminator', async (name) => {
  const options = { limit: 3, encoding: name.replace('utf', 'utf-') };
  for (const step of [1, 99]) {
    const read = (text: string) => linesOf(new RecordingSource(Buffer.from(text, name), step), options);
    expect(await read('abc\r\nabc\nabc')).toEqual(['abc', 'abc', 'abc']);
    for (const text of ['a\nabcd\n', 'abcd', 'abc\r', 'abc\r\r\n'])
      await expect(read(text)).rejects.toMatchObject({ code: 'LIMIT' });
  }
  await expect(linesOf(stalledStream(Buffer.from('abcd', name)).stream, options)).rejects.toThrow('longer than 3');
});

test('an endless line is refused at 16 MiB', async () => {
  let byteCount = 0;
  const chunk = new Uint8Array(65_536).fill(1);
  const stream = new ReadableStream({
    pull: (controller) => (controller.enqueue(chunk), void (byteCount += chunk.length)),
  });
  await expect(linesOf(stream)).rejects.toThrow('longer than 16777216 bytes');
  expect(byteCount).toBeLessThan(17 * 2 ** 20);
});

test('a signal stops lines that are in hand, and cancels the input', async () => {
  const { stream, cancelReasons } = stalledStream(Buffer.from('a\nb\nc\n'));
  const controller = new AbortController();
  const lines = toSource(stream).lines({ signal: controller.signal });
  await lines.next();
  await lines.next();
  controller.abort('stop');
  await expect(lines.next()).rejects.toBe('stop');
  expect(cancelReasons).toEqual(['stop']);
});
