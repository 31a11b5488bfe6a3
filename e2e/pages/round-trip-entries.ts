import { concat, iterableOf, noise, streamOf, text } from '../../test/support/data.js';

/** An entry for each kind of input. `wrap` makes the input from `data`, which a page and its test can both compute. */
export const mixedEntries = () => [
  { name: 'Mühle 水車.txt', data: `水車 😀 ${new TextDecoder().decode(text(100_000))}` },
  { name: 'empty.txt', data: '' },
  { name: 'folder/' },
  { name: 'folder/noise.bin', data: noise(100_000) },
  { name: 'stream', data: concat([noise(70_000), text(300_000)]), wrap: (data) => streamOf(data, [1, 8191, 70_000]) },
  { name: 'blob', data: text(1_200_000, 2), wrap: (data) => new Blob([data]) },
  { name: 'empty blob', data: '', wrap: () => new Blob([]) },
  { name: 'response', data: text(90_000, 3), wrap: (data) => new Response(data) },
  { name: 'iterable', data: text(90_000, 4), wrap: (data) => iterableOf(data, 5000) },
];
