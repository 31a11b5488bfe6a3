import { expect, test } from 'vitest';
import { decrypt, encrypt, generateKey } from '../../examples/recipes/encrypt-stream.js';
import { collect, noise, streamOf } from '../support/data.js';
import { expectBytes, RecordingStream } from '../support/streams.js';

test('a stream decrypts with its key, and with no other', async () => {
  const key = await generateKey();
  const stored = new RecordingStream();
  await encrypt(streamOf(noise(200_000)), stored.output, key);
  expectBytes(await collect(decrypt(stored.bytes, key)), noise(200_000));
  await expect(collect(decrypt(stored.bytes, await generateKey()))).rejects.toMatchObject({ code: 'WRONG_KEY' });
});

test('an input that fails aborts the output', async () => {
  const failure = new Error('The download broke');
  const input = new ReadableStream<Uint8Array>({ pull: (controller) => controller.error(failure) });
  const stored = new RecordingStream();
  await expect(encrypt(input, stored.output, await generateKey())).rejects.toBe(failure);
  expect(stored.abortReasons).toEqual([failure]);
});
