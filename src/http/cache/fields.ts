// The syntax of the header fields that a cache reads.

/** The directives of a `Cache-Control` field by lower-case name. One with no argument has the empty string. */
export type Directives = ReadonlyMap<string, string>;

const MONTHS = 'janfebmaraprmayjunjulaugsepoctnovdec';
// RFC 9110, 5.6.7: the preferred form with RFC 850's, and then that of asctime.
const DATE_FORMS = [
  /^[a-z]+, (?<day>\d\d)[ -](?<month>[a-z]{3})[ -](?<year>\d\d|\d{4}) (?<time>\d\d:\d\d:\d\d) gmt$/,
  /^[a-z]{3} (?<month>[a-z]{3}) (?<day>[ \d]\d) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
];

/** The members of a list. A comma inside a quoted string divides nothing (RFC 9110, 5.6.1). */
export function splitList(value: string | null): string[] {
  const members = value?.match(/(?:[^,"]|"(?:[^"\\]|\\.?)*"?)+/g) ?? [];
  return members.map((member) => member.trim()).filter(Boolean);
}

/** The field names that the header `name` lists, in lower case. */
export function namesIn(headers: Headers, name: string): string[] {
  return splitList(headers.get(name)).map((member) => member.toLowerCase());
}

/** Of a repeated directive the first counts (RFC 9111, 4.2.1). */
export function directivesOf(headers: Headers): Map<string, string> {
  const directives = new Map<string, string>();
  for (const member of splitList(headers.get('cache-control'))) {
    const [name, ...argument] = member.split('=');
    const key = name.trim().toLowerCase();
    if (!directives.has(key)) directives.set(key, argument.join('=').replace(/^"(.*)"$/, '$1'));
  }
  return directives;
}

/** The value of a string of digits, or `undefined` for anything else. */
export function parseCount(text: string | null | undefined): number | undefined {
  return text && /^\d+$/.test(text) ? Number(text) : undefined;
}

/** A count of seconds, in milliseconds. It saturates at 2^31 seconds (RFC 9111, 1.2.2). */
export function parseSeconds(text: string | null | undefined): number | undefined {
  const seconds = parseCount(text);
  return seconds === undefined ? undefined : Math.min(seconds, 2 ** 31) * 1000;
}

/** An HTTP date in milliseconds. `Date.parse` will not do: it takes `0` for the year 2000, and asctime for local time. */
export function parseDate(text: string | null): number | undefined {
  const parts = DATE_FORMS.map((form) => form.exec(text?.toLowerCase() ?? '')?.groups).find(Boolean);
  if (!parts) return undefined;
  const month = MONTHS.indexOf(parts.month) / 3;
  const [hour, minute, second] = parts.time.split(':').map(Number);
  if (!Number.isInteger(month) || Number(parts.day) > 31 || hour > 23 || minute > 59 || second > 60) return undefined;
  let year = Number(parts.year);
  if (parts.year.length === 2) year += year + 2000 > new Date().getUTCFullYear() + 50 ? 1900 : 2000;
  return Date.UTC(year, month, Number(parts.day), hour, minute, second);
}

/** The bytes from `start` up to, and not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** The one range that a `Range` field asks of `size` bytes, unless it asks for several or for none that exists. */
export function parseRange(text: string, size: number): ByteRange | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(text) ?? [];
  if (!first && !last) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(size, Number(last) + 1) : size;
  return start < end ? { start, end } : undefined;
}
