import type { Buffer } from '../../buffer/buffer.js';
import { EXTRA_NTFS_TIMES, EXTRA_UNIX_TIMES, NTFS_EPOCH_MILLIS, NTFS_TICKS_PER_MILLI } from '../format.js';

/** When an entry was modified, accessed and created, in milliseconds since 1970. */
export type Times = readonly [modified?: number, accessed?: number, created?: number];

// 1980-01-01 00:00:00 and 2107-12-31 23:59:58.
const FIRST_DOS_TIME = 0x00210000;
const LAST_DOS_TIME = 0xff9fbf7d;
const LAST_NTFS_MILLIS = 922_337_203_685_477;

/** The DOS date and time (APPNOTE 4.4.6): local, clamped to its range, and the earliest if there is no time. */
export function dosTime(millis: number | undefined): number {
  if (millis === undefined) return FIRST_DOS_TIME;
  const date = new Date(millis);
  const year = date.getFullYear() - 1980;
  if (year < 0) return FIRST_DOS_TIME;
  if (year > 127) return LAST_DOS_TIME;
  const day = (year << 9) | ((date.getMonth() + 1) << 5) | date.getDate();
  return (day << 16) | (date.getHours() << 11) | (date.getMinutes() << 5) | (date.getSeconds() >> 1);
}

/** Appends the extra fields that hold the times in UTC. */
export function writeTimeFields(extra: Buffer, times: Times, isCentral: boolean): void {
  // Readers disagree on the sign of the Unix field's 32 bits, so it holds only what they all read alike.
  const seconds: number[] = [];
  let flags = 0;
  let needsNtfs = false;
  times.forEach((millis, index) => {
    if (millis === undefined) return;
    const fits = millis >= 0 && millis < 2 ** 31 * 1000;
    // The central Unix field has room for the modified time alone, and most tools read only the central directory.
    needsNtfs ||= !fits || index > 0;
    if (!fits) return;
    flags |= 1 << index;
    if (index === 0 || !isCentral) seconds.push(Math.floor(millis / 1000));
  });
  if (flags !== 0) {
    extra.writeShortLe(EXTRA_UNIX_TIMES).writeShortLe(1 + 4 * seconds.length);
    extra.writeByte(flags);
    for (const time of seconds) extra.writeIntLe(time);
  }
  if (needsNtfs) {
    // Four reserved bytes, then attribute 1, of 24 bytes (APPNOTE 4.5.5). Zero means that there is no such time.
    extra.writeShortLe(EXTRA_NTFS_TIMES).writeShortLe(32).writeIntLe(0).writeShortLe(1).writeShortLe(24);
    for (let index = 0; index < 3; index++) {
      const since1601 = Math.floor(times[index] ?? -Infinity) + NTFS_EPOCH_MILLIS;
      extra.writeLongLe(BigInt(Math.max(0, Math.min(since1601, LAST_NTFS_MILLIS))) * NTFS_TICKS_PER_MILLI);
    }
  }
}
