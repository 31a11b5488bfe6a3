import { describe, wrongType } from '../arguments.js';

// TextDecoder reads these names as windows-1252, which would not give back U+0080 to U+009F as they were written.
const LATIN_1 = /^(latin-?1|iso[-_]?8859-?1)$/;
const CALL_ARGUMENT_LIMIT = 8192;

/** The form in which names of charsets are compared. */
export function normalizeCharset(charset: string): string {
  if (typeof charset !== 'string') throw wrongType('charset', 'a string', charset);
  return charset
    .trim()
    .toLowerCase()
    .replace(/^utf(?=\d)/, 'utf-');
}

/** Encodes `text` in UTF-16, Latin-1 or ASCII. `charset` is normalized. */
export function encodeText(text: string, charset: string): Uint8Array {
  if (/^utf-16([lb]e)?$/.test(charset)) return encodeUtf16(text, charset !== 'utf-16be');
  const maximum = LATIN_1.test(charset) ? 0xff : /^(us-)?ascii$/.test(charset) ? 0x7f : 0;
  if (!maximum) {
    throw new RangeError(`charset must be utf-8, utf-16le, utf-16be, latin1 or ascii, got ${describe(charset)}`);
  }
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) {
    const codePoint = text.codePointAt(index)!;
    if (codePoint > maximum) {
      throw new RangeError(`${charset} cannot encode ${describe(String.fromCodePoint(codePoint))}, at index ${index}`);
    }
    bytes[index] = codePoint;
  }
  return bytes;
}

function encodeUtf16(text: string, isLittleEndian: boolean): Uint8Array {
  const wellFormed = text.replace(/\p{Surrogate}/gu, '\ufffd');
  const view = new DataView(new ArrayBuffer(2 * text.length));
  for (let index = 0; index < text.length; index++) {
    view.setUint16(2 * index, wellFormed.charCodeAt(index), isLittleEndian);
  }
  return new Uint8Array(view.buffer);
}

/** Decodes `bytes`. A byte-order mark is kept, except by plain `utf-16`, which obeys it. `charset` is normalized. */
export function decodeText(bytes: Uint8Array, charset: string): string {
  if (LATIN_1.test(charset)) return decodeLatin1(bytes);
  const obeysMark = charset === 'utf-16';
  const isBigEndian = obeysMark && bytes[0] === 0xfe && bytes[1] === 0xff;
  const decoder = new TextDecoder(isBigEndian ? 'utf-16be' : charset, { ignoreBOM: !obeysMark });
  // Unless it is streaming, Node takes a short cut that reads windows-1252 as Latin-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

function decodeLatin1(bytes: Uint8Array): string {
  let text = '';
  for (let from = 0; from < bytes.length; from += CALL_ARGUMENT_LIMIT) {
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(from, from + CALL_ARGUMENT_LIMIT));
  }
  return text;
}
