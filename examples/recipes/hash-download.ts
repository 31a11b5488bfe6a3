import { HttpStatusError, toSink } from 'millrace';
import { HashingSource, sha256 } from 'millrace/crypto';

/** Copies a download to `output`, and completes the output only if its SHA-256, in hex, is `expected`. */
export async function downloadVerified(
  url: string,
  expected: string,
  output: WritableStream<Uint8Array>,
): Promise<void> {
  const sink = toSink(output);
  try {
    const response = await fetch(url);
    await using source = new HashingSource(response, sha256);
    if (!response.ok) throw new HttpStatusError(response);
    await sink.writeAll(source);
    const actual = source.hash.hex();
    if (actual !== expected.toLowerCase()) throw new Error(`Expected SHA-256 ${expected}, got ${actual}`);
    await sink.close();
  } catch (error) {
    await sink.abort(error);
    throw error;
  }
}
