// A deflate compressor (RFC 1951). A call compresses one stretch of a stream, and depends on nothing but that stretch,
// the history before it and the level.
import { alignToByte, outputAddress, pendingCount, resumeAt } from './bit-writer';
import { joinBlock, startBlock, startPiece } from './block-splitter';
import { storedSize, writeBlock, writeStored } from './block-writer';
import { prepareFixedCode } from './fixed-code';
import { INPUT, OUTPUT, TOKENS } from './layout';
import { parse, parsedTo, startParsing } from './match-finder';

/** Blocks can end only between pieces. Smaller pieces follow a change in the data more closely, and cost more time. */
const PIECE_SIZE: u32 = 4096;

function writeBlocks(end: u32, isLast: bool): void {
  let blockStart = INPUT;
  let blockTokens = TOKENS;
  let token = TOKENS;
  do {
    const pieceStart = parsedTo;
    const pieceTokens = token;
    startPiece();
    token = parse(min(pieceStart + PIECE_SIZE, end), token);
    if (pieceStart > INPUT) {
      if (joinBlock()) continue;
      writeBlock(blockStart, pieceStart, blockTokens, pieceTokens, false);
    }
    startBlock();
    blockStart = pieceStart;
    blockTokens = pieceTokens;
  } while (parsedTo < end);
  writeBlock(blockStart, end, blockTokens, token, isLast);
}

/**
 * Compresses `byteCount` bytes at `INPUT` to `OUTPUT`, at a level from 1 to 9, and gives the size of the result. It ends
 * on a byte boundary, so that the result for the next stretch can follow it.
 */
export function deflate(historySize: u32, byteCount: u32, level: u32, isLast: bool): u32 {
  const end = INPUT + byteCount;
  // The last keys overhang the input. What an earlier call left there must not sway this one.
  v128.store(end, i32x4.splat(0));
  prepareFixedCode();
  startParsing(INPUT - historySize, INPUT, end, level);
  resumeAt(OUTPUT);
  writeBlocks(end, isLast);
  // An empty stored block is the only padding that a stream may have in its middle.
  if (!isLast && pendingCount > 0) writeStored(end, end, false);
  alignToByte();
  if (outputAddress - OUTPUT > storedSize(byteCount)) {
    resumeAt(OUTPUT);
    writeStored(INPUT, end, isLast);
  }
  return outputAddress - OUTPUT;
}
