import { HttpStatusError } from 'millrace';
import type { Call, HttpClient } from 'millrace/http';
import { type ZipEntry, zipStream } from 'millrace/zip';

/** A zip of `files`, in their order, with at most `parallelCount` downloads open at once. */
export function zipDownloads(
  client: HttpClient,
  files: Iterable<{ name: string; url: string }>,
  parallelCount = 4,
): ReadableStream<Uint8Array<ArrayBuffer>> {
  const failure = new AbortController();
  const open: { call: Call; entry: ZipEntry }[] = [];

  function start(name: string, url: string): void {
    const call = client.newCall(url);
    const answer = call.execute().then((response) => {
      if (!response.ok) throw new HttpStatusError(response);
      return response;
    });
    // A download that is refused ends the archive at once, and not when its turn comes.
    answer.catch((error: unknown) => failure.abort(error));
    open.push({ call, entry: { name, data: async (sink) => sink.writeAll(await answer) } });
  }

  // The waiting is in each entry's `data`. A generator that awaited could not be stopped until its server answered.
  function* entries(): Generator<ZipEntry> {
    try {
      for (const { name, url } of files) {
        start(name, url);
        if (open.length < parallelCount) continue;
        yield open[0].entry;
        open.shift();
      }
      for (; open.length > 0; open.shift()) yield open[0].entry;
    } finally {
      for (const { call } of open) call.cancel();
    }
  }

  return zipStream(entries(), { signal: failure.signal });
}
