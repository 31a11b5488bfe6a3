// A zip does not say how its password was encoded, and tools on Windows use the code page of the machine.
import { decodeText } from '../../buffer/charset.js';
import { textEncoder } from '../../buffer/utf8.js';

const CODE_PAGES = ['windows-1252', 'windows-1250', 'windows-1251', 'ibm866'];

let alphabets: string[] | undefined;

/** For each code page that the runtime knows, its 256 characters in order. */
function loadAlphabets(): string[] {
  const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  return CODE_PAGES.flatMap((codePage) => {
    try {
      return [decodeText(everyByte, codePage)];
    } catch {
      return [];
    }
  });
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
