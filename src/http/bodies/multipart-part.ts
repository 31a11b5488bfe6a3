// The headers of a part: RFC 7578, with the escapes of the HTML standard, section 4.10.21.8.
import { checkInteger, describe, wrongType } from '../../arguments.js';
import { utf8Size } from '../../buffer/utf8.js';
import { checkContent, type Content } from '../../io/content.js';
import { bytesIn, isBlob } from '../../io/input.js';
import type { HeadersInit } from '../../platform-types.js';
import type { RequestBody } from '../request-body.js';
import { checkHeaderValue, TOKEN } from './header-text.js';

/** One part for `multipartBody`. */
export interface MultipartPart {
  /** The field's name. A part of a form needs one. */
  name?: string;
  /** The file's name. In a form, by default that of a `File`, and `'blob'` for any other `Blob`. */
  fileName?: string;
  data: Content | RequestBody;
  /** By default that of a `Blob` or a `RequestBody`; failing that, `application/octet-stream` for a file. */
  contentType?: string;
  /** The length of `data` in bytes, where that cannot be seen. It is checked as the part is sent. */
  size?: number;
  /** More headers. */
  headers?: HeadersInit;
}

/** A part that has been checked. */
export interface PlannedPart {
  /** Names the part in an error. */
  label: string;
  data: Content | RequestBody;
  size: number | undefined;
  isOneShot: boolean;
  /** The headers, with the blank line after them. Lazy, as the type of a nested body needs its random boundary. */
  head(): string;
}

/** Whether `data` is a `RequestBody`, and not plain content. */
export function hasContent(data: unknown): data is RequestBody {
  return typeof (data as RequestBody | undefined)?.content === 'function';
}

/** Line ends as a browser sends them in a form. */
export function withFormLineEnds(text: string): string {
  return text.replace(/\r\n?|\n/g, '\r\n');
}

/** Checks `part`, and works out what can be known before it is sent. */
export function planPart(part: MultipartPart, index: number, isForm: boolean): PlannedPart {
  if (typeof part !== 'object' || !part) throw wrongType('Each part', 'an object with data', part);
  const { name, data, contentType } = part;
  const { fileName = isForm && isBlob(data) ? ((data as Partial<File>).name ?? 'blob') : undefined } = part;
  const headers = new Map(headerPairs(part.headers));
  const label = `Part ${name === undefined ? index : describe(name)}`;
  if (!hasContent(data)) checkContent(data);
  if (contentType !== undefined) checkHeaderValue('contentType', contentType);
  if (name !== undefined || fileName !== undefined || (isForm && !headers.has('content-disposition'))) {
    let disposition = isForm ? 'form-data' : 'attachment';
    if (isForm || name !== undefined) disposition += `; name=${quote('name', name, withFormLineEnds)}`;
    if (fileName !== undefined) disposition += `; filename=${quote('fileName', fileName)}`;
    if (headers.has('content-disposition')) throw new TypeError(`${label} has both a name and a Content-Disposition`);
    headers.set('content-disposition', disposition);
  }
  const ownSize = sizeOf(data);
  const { size = ownSize } = part;
  if (size !== undefined) checkInteger('size', size);
  if (ownSize !== undefined && size !== ownSize) {
    throw new RangeError(`${label} has ${ownSize} bytes, but its size is given as ${size}`);
  }
  const isOneShot = hasContent(data) ? !!data.isOneShot : ownSize === undefined && typeof data !== 'function';
  const head = (): string => {
    const ownType = hasContent(data) ? data.contentType : isBlob(data) ? data.type : undefined;
    const type = contentType ?? headers.get('content-type') ?? ownType;
    const all = new Map(headers);
    if (type || fileName !== undefined) all.set('content-type', type || 'application/octet-stream');
    checkHeaderValue('contentType', all.get('content-type') ?? '');
    // Some parsers know only the spelling that browsers use.
    const capitalized = (name: string): string => name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
    return `${[...all].map(([name, value]) => `${capitalized(name)}: ${value}\r\n`).join('')}\r\n`;
  };
  return { label, data, size, isOneShot, head };
}

function headerPairs(init: HeadersInit | undefined): [string, string][] {
  const headers = new Headers(init);
  const pairs: [string, string][] = [];
  headers.forEach((_, name) => {
    const value = headers.get(name)!;
    if (!TOKEN.test(name)) throw wrongType('The name of a header', 'a token', name);
    checkHeaderValue(`The header ${name}`, value);
    pairs.push([name, value]);
  });
  return pairs;
}

function quote(what: string, text: unknown, prepare = (text: string): string => text): string {
  if (typeof text !== 'string' || text.includes('\0')) throw wrongType(what, 'a string without NUL', text);
  return `"${prepare(text).replace(/[\r\n"]/g, encodeURIComponent)}"`;
}

function sizeOf(data: Content | RequestBody): number | undefined {
  if (hasContent(data)) return data.contentLength;
  if (typeof data === 'string') return utf8Size(data);
  return isBlob(data) ? data.size : bytesIn(data)?.length;
}
