const UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

/** A size in decimal units, such as "27.9 MB". */
export function formatBytes(byteCount: number): string {
  let value = byteCount;
  let unit = 0;
  for (; value >= 999.5 && unit < UNITS.length - 1; unit++) value /= 1000;
  return `${value.toFixed(unit > 0 && value < 99.95 ? 1 : 0)} ${UNITS[unit]}`;
}

/** A count with its noun, such as "1 file" or "1,200 files". */
export function formatCount(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** What to tell the user about anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The order of the list, in which "2.txt" comes before "10.txt". */
export const comparePaths = new Intl.Collator(undefined, { numeric: true }).compare;

/** Whether `error` is the user's own doing: a Cancel button, or a dismissed picker. */
export function isCancellation(error: unknown): boolean {
  return error instanceof DOMException && error.name === 'AbortError';
}
