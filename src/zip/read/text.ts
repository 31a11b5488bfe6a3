import { describe } from '../../arguments.js';
import { decodeText, normalizeCharset } from '../../buffer/charset.js';
import { crc32 } from '../../pool/crc32.js';
import { uint32 } from './fields.js';

/** The upper half of code page 437, the format's default (APPNOTE, appendix D), which `TextDecoder` lacks. */
const CP437_UPPER_HALF =
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐' +
  '└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0';
const CP437_LABEL = /^(cp|ibm)-?437$/;

let strictUtf8: InstanceType<typeof TextDecoder> | undefined;

function decodeUtf8(bytes: Uint8Array): string | undefined {
  try {
    return (strictUtf8 ??= new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })).decode(bytes);
  } catch {
    return undefined;
  }
}

function decodeCp437(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => (byte < 0x80 ? String.fromCharCode(byte) : CP437_UPPER_HALF[byte - 0x80])).join(
    '',
  );
}

/** Checks the `nameEncoding` option, and gives it in the form that `decodeZipText` takes. */
export function checkEncoding(nameEncoding: string): string {
  const encoding = normalizeCharset(nameEncoding);
  try {
    if (!CP437_LABEL.test(encoding)) decodeText(new Uint8Array(0), encoding);
  } catch (cause) {
    throw new RangeError(`nameEncoding must be one that this runtime knows, got ${describe(nameEncoding)}`, { cause });
  }
  return encoding;
}

/** The text of the first of Info-ZIP's Unicode fields that fits `bytes` (APPNOTE 4.6.8, 4.6.9). */
function unicodeTwin(bytes: Uint8Array, fields: Uint8Array[]): string | undefined {
  if (fields.length === 0) return undefined;
  // The CRC shows whether a tool changed the text and left its twin behind.
  const checksum = crc32(0, bytes);
  const field = fields.find((field) => field.length > 5 && field[0] === 1 && uint32(field, 1) === checksum);
  return field && decodeUtf8(field.slice(5));
}

/** Decodes a name or a comment. */
export function decodeZipText(
  stored: Uint8Array,
  encoding: string | undefined,
  isFlaggedUtf8 = false,
  unicodeFields: Uint8Array[] = [],
): string {
  // Copied, since `TextDecoder` refuses shared memory.
  const bytes = stored.slice();
  let text = isFlaggedUtf8 ? decodeUtf8(bytes) : undefined;
  // Control characters show that the text only holds the place of its twin, whatever the flag says.
  if (text === undefined || /\p{Cc}/u.test(text)) text = unicodeTwin(bytes, unicodeFields) ?? text;
  if (encoding === undefined) return text ?? decodeUtf8(bytes) ?? decodeCp437(bytes);
  return text ?? (CP437_LABEL.test(encoding) ? decodeCp437(bytes) : decodeText(bytes, encoding));
}
