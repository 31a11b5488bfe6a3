// A zip does not say how its password was encoded, and tools on Windows use the code page of the machine.
import { textEncoder } from '../../buffer/utf8.js';
import { decodeZipText } from '../read/text.js';

const CODE_PAGES = ['cp437', 'windows-1252', 'windows-1250', 'windows-1251', 'ibm866'];
/** The upper half of code page 850, of Western Europe, which `TextDecoder` lacks. */
const CP850_UPPER_HALF =
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐' +
  '└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u00ad±‗¾¶§÷¸°¨·¹³²■\u00a0';

let alphabets: string[] | undefined;

/** For each code page that the runtime knows, its 256 characters in order. */
function loadAlphabets(): string[] {
  const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const known = CODE_PAGES.flatMap((codePage) => {
    try {
      return [decodeZipText(everyByte, codePage)];
    } catch {
      return [];
    }
  });
  return [...known, String.fromCharCode(...everyByte.subarray(0, 0x80)) + CP850_UPPER_HALF];
}

/** The different bytes that `password` may have been, with UTF-8 first. */
export function encodingsOf(password: string): Uint8Array<ArrayBuffer>[] {
  const utf8 = textEncoder().encode(password);
  if (utf8.length === password.length) return [utf8];
  const encodings = new Map([[utf8.join(), utf8]]);
  for (const alphabet of (alphabets ??= loadAlphabets())) {
    const bytes = Array.from(password, (character) => alphabet.indexOf(character));
    if (!bytes.includes(-1)) encodings.set(bytes.join(), Uint8Array.from(bytes));
  }
  return [...encodings.values()];
}
