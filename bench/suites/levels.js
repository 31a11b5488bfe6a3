// What each level costs and buys: the tables as a zip, with `wasmCodec` beside pako.
import { wasmCodec } from 'millrace/zip/wasm';
import { millraceWith, zipWorkload } from '../harness/archives.js';
import { compare } from '../harness/compare.js';
import { tables } from '../harness/data.js';

export const runtimes = ['chromium'];

function atLevel(level) {
  return zipWorkload(`level-${level}`, tables, {
    contenders: { 'millrace-wasm': millraceWith({ codec: wasmCodec, level }), pako: millraceWith({ level }) },
    size: { base: 'pako' },
  });
}

export const run = (context) => compare([1, 2, 3, 4, 5, 6, 7, 8, 9].map(atLevel), context);
