// The text of header values. `Headers` holds one byte in each character, whatever the bytes stand for.
import { wrongType } from '../../arguments.js';
import { decodeUtf8, textEncoder } from '../../buffer/utf8.js';

/** A token of RFC 9110, section 5.6.2. */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

// Browsers write a backslash as it is, and mail programs use it to escape a quote.
const BROWSER_PARAMETER = /;[ \t]*(?:([^\s;="]+)[ \t]*=[ \t]*(?:"([^"]*)"[ \t]*|([^;" \t][^;"]*|)))?(?=;|$)/gy;
const MIME_PARAMETER = /;[ \t]*(?:([^\s;="]+)[ \t]*=[ \t]*(?:"((?:[^"\\]|\\.)*)"[ \t]*|([^;" \t][^;"]*|)))?(?=;|$)/gy;

/** A string with one character for each of `bytes`. */
export function byteText(bytes: Uint8Array): string {
  let text = '';
  for (const byte of bytes) text += String.fromCharCode(byte);
  return text;
}

/** The UTF-8 of `text`, as a header value. */
export function encodeHeaderText(text: string): string {
  return byteText(textEncoder().encode(text));
}

/** The text whose UTF-8 a header value holds. */
export function decodeHeaderText(value: string): string {
  const bytes = Uint8Array.from(value, (character) => character.charCodeAt(0));
  return decodeUtf8(bytes, 0, bytes.length);
}

/** What stands before the parameters, in lower case: a media type, or a disposition. */
export function essenceOf(value: string | null): string {
  return (value ?? '').split(';', 1)[0].trim().toLowerCase();
}

/** The parameters of a header value, by lower-case name. Of two with one name, the first counts. */
export function parametersOf(value: string): Map<string, string> {
  const text = value.replace(/^[^;]*/, '');
  let matches = [...text.matchAll(BROWSER_PARAMETER)];
  const isFromBrowser = essenceOf(value) === 'form-data' && matches.map(([all]) => all).join('') === text;
  if (!isFromBrowser) matches = [...text.matchAll(MIME_PARAMETER)];
  const parameters = new Map<string, string>();
  for (const [, name, quoted, plain] of matches.reverse()) {
    if (name === undefined) continue;
    const unquoted = isFromBrowser ? quoted : quoted?.replace(/\\(.)/g, '$1');
    parameters.set(name.toLowerCase(), unquoted ?? plain.trim());
  }
  return parameters;
}

/** Throws unless `value` can stand in a header without ending it. */
export function checkHeaderValue(name: string, value: unknown): void {
  if (typeof value !== 'string' || /(?!\t)\p{Cc}/u.test(value)) {
    throw wrongType(name, 'a string without line breaks or other control characters', value);
  }
}
