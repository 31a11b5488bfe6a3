import {
  EXTRA_NTFS_TIMES,
  EXTRA_OLD_UNIX,
  EXTRA_PKWARE_UNIX,
  EXTRA_UNIX_TIMES,
  NTFS_EPOCH_MILLIS,
  NTFS_TICKS_PER_MILLI,
} from '../format.js';
import { findField, uint32 } from './fields.js';

/** The times that an entry may have, in the order of the NTFS and extended fields. */
export const MODIFIED = 0;
export const ACCESSED = 1;
export const CREATED = 2;

const NTFS_TIMES_ATTRIBUTE = 1;
const DOS_YEAR_2038 = 2038 - 1980;

/** One of an entry's times, in milliseconds, from the most exact field that has it. */
export function readTime(which: number, dosTime: number, extra: Uint8Array): number | null {
  const field = (id: number): Uint8Array | undefined => findField(extra, 0, extra.length, id);
  const exact = ntfsTime(which, field(EXTRA_NTFS_TIMES));
  if (exact !== undefined) return exact;
  const seconds =
    extendedTime(which, field(EXTRA_UNIX_TIMES)) ??
    oldUnixTime(which, field(EXTRA_OLD_UNIX) ?? field(EXTRA_PKWARE_UNIX));
  // Writers disagree on the sign of these 32 bits. The DOS year tells 2040 from 1904.
  if (seconds !== undefined) return 1000 * (dosTime >>> 25 >= DOS_YEAR_2038 ? seconds : seconds | 0);
  return which === MODIFIED ? fromDosTime(dosTime) : null;
}

/** APPNOTE 4.5.5. Zero means that there is no such time. */
function ntfsTime(which: number, field: Uint8Array | undefined): number | undefined {
  const times = field && findField(field, 4, field.length, NTFS_TIMES_ATTRIBUTE);
  if (!times || times.length < 24) return undefined;
  const ticks = new DataView(times.buffer, times.byteOffset).getBigUint64(8 * which, true);
  return ticks === 0n ? undefined : Number(ticks / NTFS_TICKS_PER_MILLI) - NTFS_EPOCH_MILLIS;
}

/** The flags tell of the local field. The central one may stop after any time. */
function extendedTime(which: number, field: Uint8Array | undefined): number | undefined {
  if (!field || !(field[0] & (1 << which))) return undefined;
  let at = 1;
  for (let earlier = 0; earlier < which; earlier++) if (field[0] & (1 << earlier)) at += 4;
  return at + 4 <= field.length ? uint32(field, at) : undefined;
}

function oldUnixTime(which: number, field: Uint8Array | undefined): number | undefined {
  if (!field || field.length < 8 || which === CREATED) return undefined;
  return uint32(field, which === ACCESSED ? 0 : 4);
}

/** APPNOTE 4.4.6: local time. Null if it is no date, as zero is not. */
function fromDosTime(dosTime: number): number | null {
  const [year, month, day] = [1980 + (dosTime >>> 25), ((dosTime >>> 21) & 15) - 1, (dosTime >>> 16) & 31];
  const [hours, minutes, seconds] = [(dosTime >>> 11) & 31, (dosTime >>> 5) & 63, 2 * (dosTime & 31)];
  const isDate = new Date(Date.UTC(year, month, day)).getUTCMonth() === month;
  if (!isDate || hours > 23 || minutes > 59 || seconds > 60) return null;
  return new Date(year, month, day, hours, minutes, seconds).getTime();
}
