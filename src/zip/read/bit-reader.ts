/** Reads bits, the lowest of each byte first, from input that comes in pieces (RFC 1951, section 3.1.1). */
export class BitReader {
  /** The bits in hand. Those above `bitCount` are zero. */
  bits = 0;
  bitCount = 0;
  bytes: Uint8Array = new Uint8Array(0);
  position = 0;
  #start = 0;
  #end = 0;

  /** How many bytes of this piece are not yet in hand. */
  get available(): number {
    return this.#end - this.position;
  }

  /** Goes on with the next piece. */
  feed(bytes: Uint8Array, from: number, to: number): void {
    this.bytes = bytes;
    this.position = this.#start = from;
    this.#end = to;
  }

  /** Takes bytes until `bitCount` bits, at most 16, are in hand. False if the piece ends first. */
  request(bitCount: number): boolean {
    while (this.bitCount < bitCount) {
      if (this.position === this.#end) return false;
      this.bits |= this.bytes[this.position++] << this.bitCount;
      this.bitCount += 8;
    }
    return true;
  }

  /** Consumes bits that are in hand. */
  take(bitCount: number): number {
    const value = this.bits & ((1 << bitCount) - 1);
    this.bits >>= bitCount;
    this.bitCount -= bitCount;
    return value;
  }

  /** Puts back the whole bytes that were taken from this piece and not used, since they may lie past the stream's end. */
  unread(): void {
    const byteCount = Math.min(this.bitCount >> 3, this.position - this.#start);
    this.position -= byteCount;
    this.bitCount -= 8 * byteCount;
    this.bits &= (1 << this.bitCount) - 1;
  }
}
