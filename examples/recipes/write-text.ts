import { toSink } from 'millrace';

/** Writes each record as a line of JSON. */
export async function writeJsonLines(records: Iterable<object>, output: WritableStream<Uint8Array>): Promise<void> {
  const sink = toSink(output);
  try {
    for (const record of records) await sink.writeUtf8(`${JSON.stringify(record)}\n`);
    await sink.close();
  } catch (error) {
    // Closing here would make half a file look whole.
    await sink.abort(error);
    throw error;
  }
}
