import { Buffer as NodeBuffer } from 'node:buffer';
import fc from 'fast-check';
import { base64DecodingSink, base64DecodingSource, base64EncodingSink, base64EncodingSource } from 'millrace';
import { Buffer, ClosedError, CorruptError, type Sink, toSource } from 'millrace';
import { expect, test } from 'vitest';
import { chunksOf, iterableOf, noise } from '../support/data.js';
import { checkPoolAfterEach, expectBytes, failWith, never, turn } from '../support/streams.js';
import { RecordingSink, RecordingSource, RecordingStream } from '../support/streams.js';

checkPoolAfterEach();

const failure = new Error('failure');
const ascii = (text: string) => new TextEncoder().encode(text);

async function writeInChunks(sink: Sink, bytes: Uint8Array, sizes: number[]) {
  for (const chunk of chunksOf(bytes, sizes)) {
    await sink.write(new Buffer().adopt(chunk), chunk.length);
    await sink.flush();
  }
  await sink.close();
}

async function checkAllFour(bytes: Uint8Array, sizes: number[], urlSafe: boolean) {
  const standard = NodeBuffer.from(bytes).toString('base64');
  const text = urlSafe ? standard.replaceAll('+', '-').replaceAll('/', '_') : standard;
  const wrapped = ascii((urlSafe ? text.replaceAll('=', '') : text).replace(/.{19}/g, '$&\r\n'));
  expect(await toSource(base64EncodingSource(iterableOf(bytes, sizes), { urlSafe })).readUtf8()).toBe(text);
  expectBytes(await toSource(base64DecodingSource(iterableOf(wrapped, sizes))).readByteArray(), bytes);
  const [encoded, decoded] = [new RecordingSink(), new RecordingStream()];
  await writeInChunks(base64EncodingSink(encoded, { urlSafe }), bytes, sizes);
  await writeInChunks(base64DecodingSink(decoded.output), wrapped, sizes);
  expect([encoded.text, encoded.calls.at(-1), decoded.calls.at(-1)]).toEqual([text, 'close', 'close']);
  expectBytes(decoded.bytes, bytes);
}

test('all four agree with Node, wherever the chunks are cut', async () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
  await fc.assert(fc.asyncProperty(fc.uint8Array({ maxLength: 60, size: 'max' }), sizes, fc.boolean(), checkAllFour));
  await checkAllFour(noise(300_001), [200_000, 1, 8191], false);
});

test.each([
  ['AAAA*AAA', '0x2a, at offset 4'],
  ['AA==AA==', '0x41, at offset 4'],
  ['AAAAA', 'cut off'],
  ['/===', 'cut off'],
])('%j is corrupt, and stays so', async (text, message) => {
  for (const size of [1, 3, 100]) {
    const source = base64DecodingSource(iterableOf(ascii(text), size));
    const buffered = toSource(source);
    await expect(buffered.readByteArray()).rejects.toThrow(message);
    await expect(source.read(new Buffer(), 1)).rejects.toThrow(CorruptError);
    await buffered.close();
    const output = new RecordingSink();
    await expect(writeInChunks(base64DecodingSink(output), ascii(text), [size])).rejects.toThrow(message);
    expect(output.abortReasons).toEqual([expect.any(CorruptError)]);
    expect(output.calls).not.toContain('close');
  }
});

test('a read gives no more than was asked for', async () => {
  await using source = base64EncodingSource('foo');
  const buffer = new Buffer();
  expect([await source.read(buffer, 0), await source.read(buffer, 3), buffer.readUtf8()]).toEqual([0, 3, 'Zm9']);
});

test('close and abort reach an input and an output that are stuck', async () => {
  const [input, output] = [new RecordingSource(noise(9), 9, never), new RecordingStream({ write: never })];
  const [source, sink] = [base64EncodingSource(input), base64EncodingSink(output.output)];
  await sink.write(new Buffer().adopt(noise(9)), 9);
  const waits = Promise.allSettled([source.read(new Buffer(), 9), sink.flush()]);
  await turn();
  await source.close(failure);
  await source.close();
  await sink.abort(failure);
  expect(await waits).toMatchObject([{ reason: { code: 'CLOSED' } }, { reason: failure }]);
  expect(input.closeReasons).toEqual([failure]);
});

test('if the last write fails in close, the output is released and the first error wins', async () => {
  const output = new RecordingSink({ write: failWith(failure), abort: failWith(new Error('second')) });
  const sink = base64EncodingSink(output);
  await sink.write(new Buffer().writeByte(1), 1);
  await expect(sink.close()).rejects.toBe(failure);
  await sink.close();
  expect(output.calls).toEqual(['write', 'abort']);
  await expect(sink.flush()).rejects.toThrow(ClosedError);
});

test('bad text closes the input, so that a download stops', async () => {
  const input = new RecordingSource(ascii('Zm9v*Zm9v'), 5);
  await expect(base64DecodingSource(input).readByteArray()).rejects.toThrow(CorruptError);
  await turn();
  expect(input.closeReasons).toEqual([expect.any(CorruptError)]);
});
