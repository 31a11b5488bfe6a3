export { allocate, reclaim, release, retain, setSegmentCount, shareCount, usedCount } from './allocator';
export { compact, copy } from './copy';
export { buildCrcTables, crc32, crc32Staged } from './crc32';
export { listStaged } from './positions';
export { indexOfAny, indexOfByte, indexOfPrefix } from './search';
