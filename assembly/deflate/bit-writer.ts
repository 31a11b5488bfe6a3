// Packs bits into bytes, lowest first (RFC 1951, section 3.1.1). Every write stores eight bytes and then moves on by
// those that are full, so none needs a branch.

/** The byte that the next bit goes into. */
export let outputAddress: u32 = 0;
/** The bits that this byte has so far. */
export let pendingBits: u64 = 0;
/** How many those are: 0 to 7. */
export let pendingCount: u32 = 0;

/** Sets the whole state, for a start, or after a loop that kept it in local variables. */
export function resumeAt(address: u32, bits: u64 = 0, count: u32 = 0): void {
  outputAddress = address;
  pendingBits = bits;
  pendingCount = count;
}

/** Writes `count` bits, at most 32. `value` must have no others. */
export function writeBits(value: u32, count: u32): void {
  const bits = pendingBits | ((<u64>value) << pendingCount);
  const total = pendingCount + count;
  store<u64>(outputAddress, bits);
  resumeAt(outputAddress + (total >> 3), bits >> (total & ~7), total & 7);
}

/** Fills the current byte with zeros. */
export function alignToByte(): void {
  writeBits(0, -pendingCount & 7);
}

/** Writes bytes as they are. The output must be at a byte boundary. */
export function writeBytes(address: u32, byteCount: u32): void {
  memory.copy(outputAddress, address, byteCount);
  outputAddress += byteCount;
}
