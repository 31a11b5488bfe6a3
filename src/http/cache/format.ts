// The names and contents of the cache's files, as docs/http-cache.md describes them.
import { sha256 } from '../../crypto/digests.js';
import { CorruptError, UnsupportedError } from '../../errors.js';
import { crc32 } from '../../pool/crc32.js';

const VERSION = 1;
/** How many bytes of a body one checksum covers. */
export const BLOCK_SIZE = 2 ** 20;

/** A response without its body. */
export interface Head {
  readonly status: number;
  readonly statusText: string;
  readonly type: Response['type'];
  readonly headers: [string, string][];
  readonly sentAtMillis: number;
  readonly receivedAtMillis: number;
  /** The request headers that select this response. */
  readonly vary: string[];
  /** A salted hash of their values, which may be credentials. */
  readonly selector: string;
  readonly salt: string;
}

/** A body file. It never changes, and no other body ever has its `id`. */
export interface StoredBody {
  readonly id: string;
  readonly size: number;
  /** The CRC-32 of each block. They are kept with the head, so a body cannot pass for another version of itself. */
  readonly checksums: number[];
}

/** One stored response. */
export interface Variant extends Head {
  readonly body: StoredBody;
}

/** All that is stored for a URL, with the newest variant first. */
export interface Entry {
  readonly url: string;
  readonly variants: Variant[];
}

/** The part of a file's name that stands for its URL. */
export function keyOf(url: string): string {
  return sha256(url).hex().slice(0, 32);
}

/** 16 random hexadecimal digits. */
export function newId(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(2)), toHex).join('');
}

export const entryName = (key: string): string => `${key}.entry`;
export const bodyName = (key: string, id: string): string => `${key}.${id}.body`;

/** What a file's name says, if it is that of an entry or a body. */
export function parseName(name: string): { key: string; id: string | undefined } | undefined {
  const match = /^([0-9a-f]{32})\.(?:entry|([0-9a-f]{16})\.body)$/.exec(name);
  return match ? { key: match[1], id: match[2] } : undefined;
}

/** The ids of the variants' files. An empty body has none. */
export function bodyIdsOf(variants: Variant[]): string[] {
  return variants.filter(({ body }) => body.size > 0).map(({ body }) => body.id);
}

function toHex(value: number): string {
  return value.toString(16).padStart(8, '0');
}

/** A line that holds `text` after its checksum. */
export function seal(text: string): string {
  return `${toHex(crc32(0, new TextEncoder().encode(text)))} ${text}\n`;
}

/** The text of a line from `seal`, given without its line feed, or `undefined` if it is damaged. */
export function unseal(line: string): string | undefined {
  const text = line.slice(9);
  return seal(text) === `${line}\n` ? text : undefined;
}

/** The first line of an entry or a journal. It is sealed, so that damage cannot pass for a newer version. */
export function headerLine(id: string): string {
  return seal(`millrace-http-cache ${VERSION} ${id}`);
}

/** The id in a first line. Throws `UNSUPPORTED` for a newer version. */
export function parseHeaderLine(line: string): string {
  const [name, version, id] = unseal(line)?.split(' ') ?? [];
  if (name !== 'millrace-http-cache') throw new CorruptError('A file of the HTTP cache has a damaged first line');
  if (Number(version) !== VERSION) throw new UnsupportedError(`A file of the HTTP cache has version ${version}`);
  return id;
}

export function encodeEntry(key: string, entry: Entry): Uint8Array {
  return new TextEncoder().encode(headerLine(key) + seal(JSON.stringify(entry)));
}

/** Throws `CORRUPT` for damage, and `UNSUPPORTED` for a newer version. */
export function decodeEntry(key: string, text: string): Entry {
  const [header, line = ''] = text.split('\n', 2);
  const json = parseHeaderLine(header) === key ? unseal(line) : undefined;
  const entry = json === undefined ? undefined : (JSON.parse(json) as Entry);
  if (!entry || keyOf(entry.url) !== key) throw new CorruptError(`The HTTP cache's ${entryName(key)} is damaged`);
  return entry;
}
