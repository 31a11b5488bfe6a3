import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { ByteString, toSink } from 'millrace';
import { expect, test } from 'vitest';
import { writeBmp } from '../../examples/recipes/encode-bmp.js';
import { decodeReading, encodeReading, GOLDEN_READING } from '../../examples/recipes/golden-value.js';
import { readFrames } from '../../examples/recipes/parse-frames.js';
import { streamOf } from '../support/data.js';
import { RecordingSink, stalledStream } from '../support/streams.js';

test('the golden value still decodes, and is still what is encoded', () => {
  const reading = { station: 'Weir', litresPerSecond: 2.5 };
  expect(decodeReading(GOLDEN_READING)).toEqual(reading);
  expect(encodeReading(reading).hex()).toBe(GOLDEN_READING.hex());
  expect(() => decodeReading(ByteString.of(2))).toThrow('version 2');
});

test("Java's ImageIO reads every pixel of a BMP with padded rows", async () => {
  const [width, height] = [101, 60];
  const colorAt = (x: number, y: number) => ((255 - x) << 16) | ((4 * y) << 8) | ((x * y) & 255);
  const output = new RecordingSink();
  const sink = toSink(output);
  await writeBmp(sink, width, height, colorAt);
  await sink.close();

  const program = fileURLToPath(new URL('ReadImage.java', import.meta.url));
  const printed = execFileSync('java', ['-XX:TieredStopAtLevel=1', '-Djava.awt.headless=true', program], {
    input: output.bytes,
  });
  const rows = Array.from({ length: height }, (_, y) => Array.from({ length: width }, (_, x) => colorAt(x, y)));
  expect(JSON.parse(printed.toString())).toEqual(rows);
  expect(Buffer.from(output.bytes).readUInt32LE(2)).toBe(output.bytes.length);
});

const FRAMES = Buffer.from('01000000026869' + 'ff00000000' + '020000000121', 'hex');

async function framesOf(input: Parameters<typeof readFrames>[0]) {
  const frames = [];
  for await (const { type, payload } of readFrames(input)) frames.push(`${type}:${payload.utf8()}`);
  return frames;
}

test.each([1, 6, 100])('parses frames in chunks of %i', async (size) => {
  expect(await framesOf(streamOf(FRAMES, size))).toEqual(['1:hi', '255:', '2:!']);
});

test.each([3, 6])('an end %i bytes into a frame is an error', async (size) => {
  await expect(framesOf(FRAMES.subarray(0, size))).rejects.toMatchObject({ code: 'EOF' });
});

test('an oversized frame is refused at once, and the input cancelled', async () => {
  const { stream, cancelReasons } = stalledStream(Buffer.from('01ffffffff', 'hex'));
  await expect(framesOf(stream)).rejects.toThrow('4294967295 bytes is too large');
  expect(cancelReasons).toHaveLength(1);
});
