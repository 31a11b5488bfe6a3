// The headers that count a body's bytes (RFC 9110, sections 8.4, 8.6 and 14.4). Fifteen digits make a safe integer.

/** The bytes from `start` up to `end` of a file. `size` is null if the server does not know it. */
export interface ContentRange {
  start: number;
  end: number;
  size: number | null;
}

/** What `Content-Range` says, if it is well formed. Whether the range lies within the file is for the caller. */
export function contentRangeOf({ headers }: Response): ContentRange | undefined {
  const match = /^bytes[ =](\d{1,15})-(\d{1,15})\/(\d{1,15}|\*)$/i.exec(headers.get('content-range') ?? '');
  if (!match) return undefined;
  return { start: Number(match[1]), end: Number(match[2]) + 1, size: match[3] === '*' ? null : Number(match[3]) };
}

/** NaN, which fails every comparison, if there is none. */
export function contentLengthOf({ headers }: Response): number {
  return Number(/^\d{1,15}$/.exec(headers.get('content-length') ?? '')?.[0]);
}

/** The content coding that the headers say the body came with, if any. */
export function contentEncodingOf({ headers }: Response): string | undefined {
  const encoding = headers.get('content-encoding')?.toLowerCase();
  return encoding && encoding !== 'identity' ? encoding : undefined;
}
