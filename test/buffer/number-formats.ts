/** Each of Buffer's number reads, its write, its width, and the name of the same format on Node's own Buffer. */
export const NUMBER_FORMATS = (
  [
    ['Byte', 1, 'Int8'],
    ['UByte', 1, 'UInt8'],
    ['Short', 2, 'Int16BE'],
    ['ShortLe', 2, 'Int16LE'],
    ['UShort', 2, 'UInt16BE'],
    ['UShortLe', 2, 'UInt16LE'],
    ['Int', 4, 'Int32BE'],
    ['IntLe', 4, 'Int32LE'],
    ['UInt', 4, 'UInt32BE'],
    ['UIntLe', 4, 'UInt32LE'],
    ['Long', 8, 'BigInt64BE'],
    ['LongLe', 8, 'BigInt64LE'],
    ['ULong', 8, 'BigUInt64BE'],
    ['ULongLe', 8, 'BigUInt64LE'],
    ['Float', 4, 'FloatBE'],
    ['FloatLe', 4, 'FloatLE'],
    ['Double', 8, 'DoubleBE'],
    ['DoubleLe', 8, 'DoubleLE'],
  ] as const
).map(([name, width, nodeName]) => ({
  name,
  width,
  read: `read${name}` as const,
  write: `write${name.replace(/^U/, '')}` as `write${Exclude<typeof name, `U${string}`>}`,
  decode: (bytes: Uint8Array) => Buffer.from(bytes)[`read${nodeName}`](),
}));
