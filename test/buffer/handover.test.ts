import { Buffer } from 'millrace';
import { expect, test } from 'vitest';
import { takeChunk, writeForHandover } from '../../src/buffer/handover.js';
import { firstDifference, noise } from '../support/data.js';

const SIZE = 100_000;

test('a run is handed over as a chunk of its own, apart from the array it came from', () => {
  const original = globalThis.Buffer.from(noise(SIZE));
  const buffer = new Buffer().writeUtf8('head');
  writeForHandover(buffer, original, 0, SIZE);
  original.fill(0);
  buffer.writeUtf8('tail');
  const chunks = [takeChunk(buffer, SIZE + 8), takeChunk(buffer, SIZE + 4), takeChunk(buffer, 4)];
  expect(chunks.map((chunk) => chunk.buffer.byteLength)).toEqual([4, SIZE, 4]);
  expect(firstDifference(chunks[1], noise(SIZE))).toBe(-1);
});

test('a run that a clone shares, or that a caller gave, is copied', () => {
  const buffer = new Buffer();
  writeForHandover(buffer, noise(SIZE), 0, SIZE);
  const clone = buffer.clone();
  takeChunk(buffer, SIZE).fill(0);
  expect(firstDifference(clone.readByteArray(), noise(SIZE))).toBe(-1);

  const given = noise(SIZE);
  expect(takeChunk(buffer.adopt(given), SIZE).buffer).not.toBe(given.buffer);
});
