import { wrongType } from '../arguments.js';
import { ByteQueue, segmentsOf, tooFewBytes } from './byte-queue.js';

// Where a number that straddles two segments is put together.
const straddleBytes = /* @__PURE__ */ new Uint8Array(8);
const straddleView = /* @__PURE__ */ new DataView(straddleBytes.buffer);

// The offset in the view that `#reserve` or `#take` just returned. A second result in a variable costs no allocation.
let offset = 0;

/**
 * The part of `Buffer` that writes and reads fixed-width numbers: big-endian, or little-endian with `Le`; signed, or
 * unsigned with `U`. A write keeps the low bits of an integer, so it serves for signed and unsigned alike.
 */
export abstract class NumberQueue extends ByteQueue {
  readonly #list = segmentsOf(this);

  /** Writes one byte. */
  writeByte(value: number): this {
    this.#reserve(1, value).setInt8(offset, value);
    return this;
  }

  /** Writes a 16-bit integer. */
  writeShort(value: number): this {
    this.#reserve(2, value).setInt16(offset, value);
    return this;
  }

  /** Writes a 16-bit integer, little-endian. */
  writeShortLe(value: number): this {
    this.#reserve(2, value).setInt16(offset, value, true);
    return this;
  }

  /** Writes a 32-bit integer. */
  writeInt(value: number): this {
    this.#reserve(4, value).setInt32(offset, value);
    return this;
  }

  /** Writes a 32-bit integer, little-endian. */
  writeIntLe(value: number): this {
    this.#reserve(4, value).setInt32(offset, value, true);
    return this;
  }

  /** Writes a 64-bit integer. */
  writeLong(value: bigint): this {
    this.#reserveLong(value).setBigInt64(offset, value);
    return this;
  }

  /** Writes a 64-bit integer, little-endian. */
  writeLongLe(value: bigint): this {
    this.#reserveLong(value).setBigInt64(offset, value, true);
    return this;
  }

  /** Writes a 32-bit float. */
  writeFloat(value: number): this {
    this.#reserve(4, value).setFloat32(offset, value);
    return this;
  }

  /** Writes a 32-bit float, little-endian. */
  writeFloatLe(value: number): this {
    this.#reserve(4, value).setFloat32(offset, value, true);
    return this;
  }

  /** Writes a 64-bit float. */
  writeDouble(value: number): this {
    this.#reserve(8, value).setFloat64(offset, value);
    return this;
  }

  /** Writes a 64-bit float, little-endian. */
  writeDoubleLe(value: number): this {
    this.#reserve(8, value).setFloat64(offset, value, true);
    return this;
  }

  /** Reads a signed byte. */
  readByte(): number {
    return this.#take(1).getInt8(offset);
  }

  /** Reads an unsigned byte. */
  readUByte(): number {
    return this.#take(1).getUint8(offset);
  }

  /** Reads a signed 16-bit integer. */
  readShort(): number {
    return this.#take(2).getInt16(offset);
  }

  /** Reads a signed 16-bit integer, little-endian. */
  readShortLe(): number {
    return this.#take(2).getInt16(offset, true);
  }

  /** Reads an unsigned 16-bit integer. */
  readUShort(): number {
    return this.#take(2).getUint16(offset);
  }

  /** Reads an unsigned 16-bit integer, little-endian. */
  readUShortLe(): number {
    return this.#take(2).getUint16(offset, true);
  }

  /** Reads a signed 32-bit integer. */
  readInt(): number {
    return this.#take(4).getInt32(offset);
  }

  /** Reads a signed 32-bit integer, little-endian. */
  readIntLe(): number {
    return this.#take(4).getInt32(offset, true);
  }

  /** Reads an unsigned 32-bit integer. */
  readUInt(): number {
    return this.#take(4).getUint32(offset);
  }

  /** Reads an unsigned 32-bit integer, little-endian. */
  readUIntLe(): number {
    return this.#take(4).getUint32(offset, true);
  }

  /** Reads a signed 64-bit integer. */
  readLong(): bigint {
    return this.#take(8).getBigInt64(offset);
  }

  /** Reads a signed 64-bit integer, little-endian. */
  readLongLe(): bigint {
    return this.#take(8).getBigInt64(offset, true);
  }

  /** Reads an unsigned 64-bit integer. */
  readULong(): bigint {
    return this.#take(8).getBigUint64(offset);
  }

  /** Reads an unsigned 64-bit integer, little-endian. */
  readULongLe(): bigint {
    return this.#take(8).getBigUint64(offset, true);
  }

  /** Reads a 32-bit float. */
  readFloat(): number {
    return this.#take(4).getFloat32(offset);
  }

  /** Reads a 32-bit float, little-endian. */
  readFloatLe(): number {
    return this.#take(4).getFloat32(offset, true);
  }

  /** Reads a 64-bit float. */
  readDouble(): number {
    return this.#take(8).getFloat64(offset);
  }

  /** Reads a 64-bit float, little-endian. */
  readDoubleLe(): number {
    return this.#take(8).getFloat64(offset, true);
  }

  // The value is checked before room is made, so that a bad one leaves no stale pool bytes in the buffer.
  #reserve(width: number, value: number): DataView {
    if (typeof value !== 'number') throw wrongType('value', 'a number', value);
    const list = this.#list;
    const tail = list.writableTail(width);
    offset = tail.limit;
    tail.limit += width;
    list.size += width;
    return tail.block.view;
  }

  #reserveLong(value: bigint): DataView {
    if (typeof value !== 'bigint') throw wrongType('value', 'a bigint', value);
    return this.#reserve(8, 0);
  }

  #take(width: number): DataView {
    const list = this.#list;
    const { head } = list;
    if (head === null || head.limit - head.position <= width) return this.#takeAtEdge(width);
    offset = head.position;
    head.position += width;
    list.size -= width;
    list.consumed += width;
    return head.block.view;
  }

  #takeAtEdge(width: number): DataView {
    if (this.size < width) throw tooFewBytes(width, this.size);
    this.read(straddleBytes, 0, width);
    offset = 0;
    return straddleView;
  }
}
