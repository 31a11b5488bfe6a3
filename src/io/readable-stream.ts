import { wrongType } from '../arguments.js';
import { Buffer } from '../buffer/buffer.js';
import { Cancellation } from './cancellation.js';
import { isSource } from './input.js';
import { quietly } from './promises.js';
import { readChunk } from './pump.js';
import type { Source } from './source.js';

/** A web stream that reads `source` only as fast as it is read itself, and closes it at the end, on failure or on cancel. */
export function toReadableStream(source: Source): ReadableStream<Uint8Array<ArrayBuffer>> {
  if (!isSource(source)) throw wrongType('source', 'a Source, such as toSource gives', source);
  const chunk = new Buffer();
  let closed: Promise<void> | undefined;
  const close = (reason?: unknown): Promise<void> => (closed ??= (async () => source.close(reason))());
  const cancellation = new Cancellation((reason) => {
    chunk.clear();
    void quietly(() => close(reason));
  });
  return new ReadableStream(
    {
      async pull(controller) {
        try {
          if (await readChunk(source, chunk, cancellation)) return controller.enqueue(chunk.readByteArray());
          await close();
          controller.close();
        } catch (error) {
          throw cancellation.cancel(error);
        }
      },
      cancel(reason) {
        cancellation.cancel(reason);
        return quietly(close);
      },
    },
    { highWaterMark: 0 },
  );
}
