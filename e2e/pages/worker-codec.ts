// Puts what the workerCodec tests need on `window`.
import { MillraceError } from 'millrace';
import { zipStream } from 'millrace/zip';
import { wasmCodec, workerCodec } from 'millrace/zip/wasm';

const lastModified = Date.UTC(2020, 0);

function text(byteCount: number, seed: number) {
  let rows = '';
  for (let row = seed; rows.length < byteCount; row++) rows += `${row},mill ${(row * row) % 977},race\n`;
  return new TextEncoder().encode(rows.slice(0, byteCount));
}

function noise(byteCount: number, seed: number) {
  return new Uint8Array(byteCount).map(() => (seed = (Math.imul(seed, 1664525) + 1013904223) | 0) >>> 24);
}

const big = text(2_500_000, 1);
const entriesOf = (contents, options = {}) =>
  contents.map((data, index) => ({ name: `${index}.txt`, data, lastModified, ...options }));

const inputs = {
  big: entriesOf([big]),
  small: entriesOf(Array.from({ length: 1000 }, (_, index) => text((index * 37) % 2000, index))),
  edges: [
    ...entriesOf([0, 1, 131_000, 262_143, 262_144, 262_145].map((size) => text(size, size))),
    { name: 'mixed', data: new Blob([text(200_000, 2), noise(200_000, 3), text(200_000, 4)]), lastModified },
    // Noise that must go through the codec comes out larger than it went in.
    ...[1, 300, 600_000].map((size) => ({ name: `noise-${size}`, data: noise(size, 5), compress: true, lastModified })),
  ],
};

/** The archive's SHA-256, or the failure. */
async function zip(entries, options) {
  const chunks = [];
  try {
    await zipStream(entries, options).pipeTo(new WritableStream({ write: (chunk) => void chunks.push(chunk) }));
  } catch (error) {
    return { name: error.name, code: error.code, message: error.message, isOurs: error instanceof MillraceError };
  }
  return new Uint8Array(await crypto.subtle.digest('SHA-256', await new Blob(chunks).arrayBuffer())).join();
}

const liveWorkerCount = () => window.workers.filter((worker) => !worker.isTerminated).length;

Object.assign(window, { big, inputs, liveWorkerCount, wasmCodec, workerCodec, zip, zipStream });
