// The framing of a multipart body: RFC 2046, section 5.1.1.
import { describe } from '../../arguments.js';
import { Buffer } from '../../buffer/buffer.js';
import { CARRIAGE_RETURN } from '../../buffer/text.js';
import { textEncoder } from '../../buffer/utf8.js';
import { CorruptError, EofError, LimitError } from '../../errors.js';
import { CHUNK_SIZE, type Source } from '../../io/source.js';
import { byteText, TOKEN } from './header-text.js';

const DASH = 0x2d;
const LINE_END = /* @__PURE__ */ Uint8Array.of(0x0d, 0x0a);
const BLANK_LINE = /* @__PURE__ */ Uint8Array.of(0x0d, 0x0a, 0x0d, 0x0a);

/** Finds the parts in a source. It starts in the preamble, as if that were a part's content. One call at a time. */
export class MultipartScanner {
  /** Whether the last delimiter that was passed ends the body. */
  isAfterLastPart = false;
  readonly #source: Source;
  readonly #delimiter: Uint8Array;
  readonly #maxHeaderSize: number;
  // A delimiter begins with a line end, which the first one need not have.
  readonly #buffer = new Buffer().write(LINE_END);
  /** Bytes at the front that are not content, but may begin a delimiter: the line end before an absent body. */
  #leadSize = LINE_END.length;
  /** Bytes at the front that are known to be content, so that none is searched twice. */
  #contentSize = 0;
  #isInContent = true;

  constructor(source: Source, boundary: string, maxHeaderSize: number) {
    this.#source = source;
    this.#delimiter = textEncoder().encode(`\r\n--${boundary}`);
    this.#maxHeaderSize = maxHeaderSize;
  }

  /** Waits for more of the present part. Gives false at its end, once a sound delimiter has been passed. */
  async hasContent(): Promise<boolean> {
    while (this.#isInContent && this.#contentSize === 0) {
      const index = this.#buffer.indexOf(this.#delimiter);
      const end = index >= 0 ? index : this.#startOfPartialDelimiter();
      const lead = Math.min(end, this.#leadSize);
      this.#buffer.skip(lead);
      this.#leadSize -= lead;
      this.#contentSize = end - lead;
      if (this.#contentSize > 0) break;
      await (index >= 0 ? this.#passDelimiter() : this.#readMore());
    }
    return this.#isInContent;
  }

  /** Moves up to `byteCount` of the bytes that `hasContent` found. */
  takeContent(sink: Buffer, byteCount: number): number {
    const count = Math.min(byteCount, this.#contentSize);
    sink.write(this.#buffer, count);
    this.#contentSize -= count;
    return count;
  }

  /** Drops the rest of the present part. */
  async skipContent(): Promise<void> {
    while (await this.hasContent()) {
      this.#buffer.skip(this.#contentSize);
      this.#contentSize = 0;
    }
  }

  /** Reads the headers after a delimiter, and enters the content. */
  async readHeaders(): Promise<Headers> {
    const end = await this.#find(BLANK_LINE);
    const text = byteText(this.#buffer.readByteArray(end));
    this.#buffer.skip(LINE_END.length);
    this.#leadSize = LINE_END.length;
    this.#isInContent = true;
    const headers = new Headers();
    for (const folded of text.split(/\r\n(?![ \t])/).slice(1)) {
      const line = folded.replaceAll('\r\n', '');
      const name = line.slice(0, Math.max(0, line.indexOf(':')));
      if (!TOKEN.test(name) || /[\0\r\n]/.test(line)) {
        throw new CorruptError(`A part of the multipart body has the malformed header ${describe(line)}`);
      }
      headers.append(name, line.slice(name.length + 1));
    }
    return headers;
  }

  /** Reads past the epilogue, since an input that is closed before its end takes its connection with it. */
  async skipEpilogue(): Promise<void> {
    do this.#buffer.clear();
    while ((await this.#source.read(this.#buffer, CHUNK_SIZE)) >= 0);
  }

  /** Drops what is buffered. */
  clear(): void {
    this.#buffer.clear();
    this.#contentSize = 0;
  }

  /** Only what could begin a delimiter is held back, so a live stream is not delayed. */
  #startOfPartialDelimiter(): number {
    const buffer = this.#buffer;
    let index = Math.max(0, buffer.size - this.#delimiter.length + 1);
    for (; (index = buffer.indexOf(CARRIAGE_RETURN, index)) >= 0; index++) {
      if (buffer.rangeEquals(index, this.#delimiter, 0, buffer.size - index)) return index;
    }
    return buffer.size;
  }

  /** Leaves the line end after the delimiter, so that a blank line is found even where there are no headers. */
  async #passDelimiter(): Promise<void> {
    const buffer = this.#buffer;
    buffer.skip(this.#delimiter.length);
    while (buffer.size < 2) await this.#readMore();
    this.isAfterLastPart = buffer.get(0) === DASH && buffer.get(1) === DASH;
    const padding = this.isAfterLastPart ? '' : buffer.readUtf8(await this.#find(LINE_END));
    if (/[^ \t]/.test(padding)) throw new CorruptError(`A multipart boundary is followed by ${describe(padding)}`);
    this.#isInContent = false;
  }

  async #find(target: Uint8Array): Promise<number> {
    for (let from = 0; ;) {
      const index = this.#buffer.indexOf(target, from, this.#maxHeaderSize + 1);
      if (index >= 0) return index;
      from = Math.max(0, this.#buffer.size - target.length + 1);
      if (from > this.#maxHeaderSize) {
        throw new LimitError(`The headers of a part are larger than maxHeaderSize, ${this.#maxHeaderSize} bytes`);
      }
      await this.#readMore();
    }
  }

  async #readMore(): Promise<void> {
    if ((await this.#source.read(this.#buffer, CHUNK_SIZE)) < 0) {
      throw new EofError('The multipart body ends before its closing boundary');
    }
  }
}
