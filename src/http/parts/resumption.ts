// When bytes from two responses may be joined: RFC 9110, sections 8.8, 13.1.5 and 15.3.7.
import { contentRangeOf } from '../../fs/remote/headers.js';
import { responseInfo } from '../response.js';
import { isEncoded } from './lengths.js';
import type { PartialFile, Validator } from './partial-file.js';

/** A date is strong only once it is this old, for a file may change twice within the second that it names. */
const STRONG_DATE_AGE_MILLIS = 60_000;

/** The bytes from `start` up to `end` of a file. */
export interface Extent {
  start: number;
  end: number | null;
  totalSize: number | null;
}

/** What proves that a later response continues this one, if anything does. */
export function strongValidatorOf(response: Response): Validator | undefined {
  const { headers } = response;
  // A range counts encoded bytes, and the platform gives only decoded ones.
  if (isEncoded(response)) return undefined;
  // The client drops the length and the coding of a body that was decoded, so one without a length may have been.
  if (responseInfo(response) && !headers.has('content-length')) return undefined;
  const tag = headers.get('etag');
  if (tag !== null) return /^"[!#-~]*"$/.test(tag) ? { header: 'etag', value: tag } : undefined;
  const value = headers.get('last-modified') ?? '';
  const ageMillis = Date.parse(headers.get('date') ?? '') - Date.parse(value);
  return ageMillis >= STRONG_DATE_AGE_MILLIS ? { header: 'last-modified', value } : undefined;
}

/** What a 206 response holds, if it is of the same version as `partial`, and continues it without a gap. */
export function continuationOf(response: Response, partial: PartialFile): Extent | undefined {
  const { validator, size } = partial;
  // Not every server heeds If-Range, so the response must show the validator itself.
  if (!validator || response.headers.get(validator.header) !== validator.value || isEncoded(response)) return undefined;
  const range = contentRangeOf(response);
  if (!range) return undefined;
  const { start, end } = range;
  const totalSize = range.size ?? partial.totalSize;
  if (totalSize === null || totalSize !== (partial.totalSize ?? totalSize)) return undefined;
  const advances = end > size || (end === size && end === totalSize);
  return start <= size && start < end && end <= totalSize && advances ? { start, end, totalSize } : undefined;
}

/** Asks for the rest of `partial`. */
export function setRange(headers: Headers, url: string, { size, totalSize, validator }: PartialFile): void {
  // An empty range cannot be asked for, and one byte proves that a whole file is still current.
  headers.set('range', `bytes=${size === totalSize ? size - 1 : size}-`);
  // Cross-origin, If-Range causes a preflight that many servers refuse. The response is checked in any case.
  const page = globalThis.location as Location | undefined;
  if (!page || new URL(url, page.href).origin === page.origin) headers.set('if-range', validator!.value);
}
