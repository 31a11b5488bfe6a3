import type { BufferedSink } from 'millrace';

const FILE_HEADER_SIZE = 14;
const INFO_HEADER_SIZE = 40;
const PIXELS_PER_METRE = 2835;

/** Writes a 24-bit BMP. `colorAt` gives `0xRRGGBB`, with (0, 0) at the top left. */
export async function writeBmp(
  sink: BufferedSink,
  width: number,
  height: number,
  colorAt: (x: number, y: number) => number,
): Promise<void> {
  const { buffer } = sink;
  const rowSize = 4 * Math.ceil((3 * width) / 4);
  const padding = new Uint8Array(rowSize - 3 * width);
  const pixelOffset = FILE_HEADER_SIZE + INFO_HEADER_SIZE;
  const pixelSize = rowSize * height;

  buffer.writeUtf8('BM').writeIntLe(pixelOffset + pixelSize);
  buffer.writeIntLe(0).writeIntLe(pixelOffset); // Reserved, then where the pixels start.
  buffer.writeIntLe(INFO_HEADER_SIZE).writeIntLe(width).writeIntLe(height);
  buffer.writeShortLe(1).writeShortLe(24); // One plane, of 24 bits a pixel.
  buffer.writeIntLe(0).writeIntLe(pixelSize); // Not compressed.
  buffer.writeIntLe(PIXELS_PER_METRE).writeIntLe(PIXELS_PER_METRE);
  buffer.writeIntLe(0).writeIntLe(0); // No palette.

  // Rows run from the bottom up, and a pixel is blue, green, red.
  for (let y = height - 1; y >= 0; y--) {
    for (let x = 0; x < width; x++) {
      const color = colorAt(x, y);
      buffer.writeShortLe(color & 0xffff).writeByte(color >> 16);
    }
    buffer.write(padding);
    await sink.emitCompleteSegments();
  }
}
