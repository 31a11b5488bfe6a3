// Constants of the zip format. Section numbers are those of PKWARE's APPNOTE.TXT.

/** The four bytes that open each kind of record (4.3). */
export const LOCAL_HEADER = 0x04034b50;
export const DATA_DESCRIPTOR = 0x08074b50;
export const CENTRAL_HEADER = 0x02014b50;
export const ZIP64_END_RECORD = 0x06064b50;
export const ZIP64_END_LOCATOR = 0x07064b50;
export const END_RECORD = 0x06054b50;

/** The size of a local header before its name (4.3.7). */
export const LOCAL_HEADER_SIZE = 30;

/** General-purpose flags (4.4.4). */
export const FLAG_ENCRYPTED = 1 << 0;
export const FLAG_DESCRIPTOR = 1 << 3;
export const FLAG_UTF8 = 1 << 11;
export const FLAG_PATCH = 1 << 5;
export const FLAG_STRONG_ENCRYPTION = 1 << 6;

/** Compression methods (4.4.5). */
export const METHOD_STORED = 0;
export const METHOD_DEFLATE = 8;
export const METHOD_DEFLATE64 = 9;
export const METHOD_AES = 99;

/** Identifiers of extra fields (4.5, 4.6). */
export const EXTRA_ZIP64 = 0x0001;
export const EXTRA_NTFS_TIMES = 0x000a;
export const EXTRA_UNIX_TIMES = 0x5455;
export const EXTRA_PKWARE_UNIX = 0x000d;
export const EXTRA_OLD_UNIX = 0x5855;
export const EXTRA_UNICODE_COMMENT = 0x6375;
export const EXTRA_UNICODE_PATH = 0x7075;
export const EXTRA_AES = 0x9901;

/** The size of the data in WinZip's AES field. */
export const AES_FIELD_SIZE = 7;

/** The largest values of the classic fields. In a count, size or offset they mean "see the Zip64 record" (4.4.1.4). */
export const MAX_UINT16 = 0xffff;
export const MAX_UINT32 = 0xffffffff;

/** The system whose file attributes an entry carries (4.4.2). */
export const HOST_UNIX = 3;
export const HOST_DARWIN = 19;

/** The file type in a Unix mode. */
export const TYPE_MASK = 0o170000;
export const TYPE_FILE = 0o100000;
export const TYPE_SYMLINK = 0o120000;
export const TYPE_DIRECTORY = 0o040000;

/** The attribute by which DOS and Windows know a directory. */
export const DOS_DIRECTORY = 0x10;

/** Milliseconds from 1601, where NTFS times start, to 1970. */
export const NTFS_EPOCH_MILLIS = 11_644_473_600_000;

/** NTFS times count in units of 100 ns. */
export const NTFS_TICKS_PER_MILLI = 10_000n;
