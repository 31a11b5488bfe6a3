import { sliceEnd, utf8Size } from '../../buffer/utf8.js';

// eslint-disable-next-line no-control-regex -- Windows forbids control characters in names
const FORBIDDEN = /[\x00-\x1f<>:"\\|?*]/g;
const DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)/i;
const MAXIMUM_SIZE = 255;
const MAXIMUM_EXTENSION_LENGTH = 16;

/** One part of a path as Windows and macOS will accept it. From 2 on, `number` goes before the extension. */
export function portableName(original: string, number: number, isDirectory: boolean): string {
  let name = original.replace(FORBIDDEN, '_');
  if (DEVICE.test(name)) name = `_${name}`;
  const dot = name.lastIndexOf('.');
  const split = !isDirectory && dot > 0 && name.length - dot <= MAXIMUM_EXTENSION_LENGTH ? dot : name.length;
  const ending = (number > 1 ? ` (${number})` : '') + name.slice(split);
  let stem = name.slice(0, Math.min(split, MAXIMUM_SIZE + 1));
  while (utf8Size(stem + ending) > MAXIMUM_SIZE) stem = stem.slice(0, sliceEnd(stem, 0, stem.length - 1));
  // Windows drops a trailing dot or space, and then cannot find the file.
  return (stem + ending).replace(/[. ]$/, '_');
}

/** A key that is equal for names which a file system that ignores case and accent encoding takes for one. */
export function foldName(name: string): string {
  return name.normalize('NFD').toUpperCase().toLowerCase();
}
