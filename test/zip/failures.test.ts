import { MillraceError } from 'millrace';
import { ZipEntryError, zipStream, ZipWriter } from 'millrace/zip';
import { describe, expect, test } from 'vitest';
import { collect, concat, noise, streamOf, text } from '../support/data.js';
import {
  INPUTS,
  KIB,
  MIB,
  queueAll,
  recordingOutput,
  settle,
  watchedInput,
  watchPool,
  WRITERS,
  zip,
} from '../support/zip-helpers.js';
import { parseZip } from '../support/zip-parser.js';

watchPool();

const cause = new Error('the disk is on fire');
const fail = () => Promise.reject(cause);
const never = () => new Promise(() => {});
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable('it succeeded'),
    (error) => error,
  );

const FAILING_INPUTS = {
  'a stream that fails at once': () => watchedInput(0, fail).stream,
  'a stream that fails late': () => watchedInput(9, fail).stream,
  'a Response whose body fails': () => new Response(watchedInput(9, fail).stream),
  'a generator that throws': async function* () {
    yield text(300 * KIB);
    throw cause;
  },
  'a Source that throws': () => ({ read: (sink) => (sink.writeUtf8('part'), fail()), close() {} }),
  'a function that throws': () => (sink) => {
    sink.buffer.writeUtf8('part');
    throw cause;
  },
  'a function that rejects late': () => (sink) => sink.write(text(300 * KIB)).then(fail),
  'a function that aborts its sink': () => (sink) => sink.writeUtf8('part').then(() => sink.abort(cause)),
  'a Blob that cannot be read': () => {
    const broken = { arrayBuffer: fail, bytes: fail, stream: () => watchedInput(0, fail).stream, slice: () => blob };
    const blob = Object.assign(new Blob(['gone']), broken);
    return blob;
  },
};

describe.each(Object.entries(FAILING_INPUTS))('%s', (_, make) => {
  test('fails zipStream by name, and cancels the inputs after it', async () => {
    const later = watchedInput();
    const entries = [
      { name: 'good', data: 'abc' },
      { name: 'bad.bin', data: make() },
      { name: 'later', data: later.stream },
    ];
    const error = await failureOf(zip(entries));
    expect(error).toBeInstanceOf(ZipEntryError);
    expect(error).toBeInstanceOf(MillraceError);
    expect(error).toMatchObject({ entryName: 'bad.bin', cause, message: expect.stringMatching(/bad\.bin.*on fire/) });
    await settle();
    expect(later.cancelled).toBe(true);
  });

  test('fails every call on a ZipWriter, aborts its output and cancels the queue', async () => {
    const [output, queued, late] = [recordingOutput(), watchedInput(), watchedInput()];
    const writer = new ZipWriter(output.stream);
    const calls = [writer.file('bad.bin', make()), writer.file('queued', new Response(queued.stream))];
    const [error, second] = await Promise.all(calls.map(failureOf));
    expect(error).toMatchObject({ entryName: 'bad.bin', cause });
    expect(second).toBe(error);
    expect(await failureOf(writer.file('late', late.stream))).toBe(error);
    expect(await failureOf(writer.close())).toBe(error);
    await settle();
    expect([output.state, output.reason, queued.cancelled, late.cancelled]).toEqual(['aborted', error, true, true]);
  });
});

describe.each(Object.entries(WRITERS))('%s', (_, write) => {
  test('refuses a Response that is not ok, and cancels its body', async () => {
    const body = watchedInput();
    const error = await failureOf(write([{ name: 'page', data: new Response(body.stream, { status: 404 }) }]));
    expect(error).toMatchObject({ entryName: 'page', message: expect.stringContaining('404') });
    await settle();
    expect(body.cancelled).toBe(true);
  });

  test('refuses by name what is not data, or is used up', async () => {
    const [locked, used] = [streamOf(text(9)), new Response('abc')];
    locked.getReader();
    await used.text();
    const strings = new Response('abc').body.pipeThrough(new TextDecoderStream());
    for (const data of [42, {}, () => 'returned, not written', Promise.resolve('abc'), locked, used, strings]) {
      await expect(write([{ name: 'odd.bin', data }]), String(data)).rejects.toThrow('odd.bin');
    }
  });

  test.each(Object.entries(INPUTS))('refuses a wrong `size` for a %s', async (_, make) => {
    for (const [actual, size] of [
      [5, 4],
      [5, 6],
      [5, 0],
      [0, 1],
      [300 * KIB, 300 * KIB - 1],
      [300 * KIB, 300 * KIB + 1],
    ]) {
      const entry = { name: 'sized', data: make(text(actual)), size, compress: false };
      await expect(write([entry])).rejects.toThrow(new RegExp(`sized.*${size}`));
    }
  });

  test('stops an endless input once it passes its `size`', async () => {
    const input = watchedInput();
    await expect(write([{ name: 'endless', data: input.stream, size: 10 }])).rejects.toThrow('endless');
    await settle();
    expect(input.cancelled).toBe(true);
  });

  test('cancels the input of an entry whose name is refused', async () => {
    const [own, later] = [watchedInput(), watchedInput()];
    await expect(
      write([
        { name: '../a', data: own.stream },
        { name: 'b', data: later.stream },
      ]),
    ).rejects.toThrow('../a');
    await settle();
    expect([own.cancelled, later.cancelled]).toEqual([true, true]);
  });

  test('never ignores a password', async () => {
    for (const password of ['', null, 0, 1234, false, Uint8Array.of(1)]) {
      await expect(write([{ name: 'a', data: 'abc' }], { password })).rejects.toThrow(/password/i);
      await expect(write([{ name: 'a', data: 'abc', password }])).rejects.toThrow(/password/i);
    }
  });

  test('fails when onProgress throws', async () => {
    const input = watchedInput();
    const onProgress = () => {
      throw cause;
    };
    await expect(write([{ name: 'a', data: input.stream }], { onProgress })).rejects.toThrow('on fire');
    await settle();
    expect(input.cancelled).toBe(true);
  });

  test('rejects with the reason of a signal that is already aborted', async () => {
    const input = watchedInput();
    await expect(write([{ name: 'a', data: input.stream }], { signal: AbortSignal.abort(cause) })).rejects.toBe(cause);
    await settle();
    expect([input.byteCount, input.cancelled]).toEqual([0, true]);
  });

  test('lets a timer abort a long run of bytes in hand', async () => {
    const controller = new AbortController();
    const data = text(MIB);
    const entries = Array.from({ length: 2_000 }, (_, index) => ({ name: `${index}`, data }));
    const onProgress = () => void setTimeout(() => controller.abort(cause));
    await expect(write(entries, { signal: controller.signal, onProgress })).rejects.toBe(cause);
  });
});

/** Each way to stop an export. `start` gives the outcome, and a function that stops it. */
const STOPS = {
  'cancelling zipStream': (entries) => {
    const reader = zipStream(entries).getReader();
    const drain = async () => ((await reader.read()).done ? fail() : drain());
    return [drain(), () => reader.cancel(cause)];
  },
  "zipStream's signal": (entries, controller = new AbortController()) => [
    zip(entries, { signal: controller.signal }),
    () => controller.abort(cause),
  ],
  "ZipWriter's signal": (entries, controller = new AbortController()) => [
    WRITERS.ZipWriter(entries, { signal: controller.signal }),
    () => controller.abort(cause),
  ],
  'ZipWriter.abort': (entries) => {
    const writer = new ZipWriter(recordingOutput().stream);
    return [Promise.all(queueAll(writer, entries)), () => writer.abort(cause)];
  },
};

describe.each(Object.entries(STOPS))('%s', (_, start) => {
  async function stopWhileWaiting(data) {
    const later = watchedInput();
    const [outcome, stop] = start([
      { name: 'a', data },
      { name: 'b', data: later.stream },
    ]);
    const failure = failureOf(outcome);
    await settle();
    await stop();
    expect(await failure).toBe(cause);
    await settle();
    expect(later.cancelled).toBe(true);
  }

  test.each([0, 1, 5, Infinity])('cancels a stream that stalls after %s chunks', async (chunkCount) => {
    const input = watchedInput(chunkCount);
    await stopWhileWaiting(input.stream);
    expect(input.cancelled).toBe(true);
  });

  test('closes a Source that stalls', async () => {
    let closeCount = 0;
    await stopWhileWaiting({ read: never, close: () => void closeCount++ });
    expect(closeCount).toBeGreaterThan(0);
  });

  test('does not wait for a generator, a function or a cancel that stalls', async () => {
    await stopWhileWaiting(
      (async function* () {
        yield text(99);
        await never();
      })(),
    );
    await stopWhileWaiting((sink) => sink.writeUtf8('part').then(never));
    await stopWhileWaiting(new ReadableStream({ cancel: never }));
  });

  test("fails a function's next write", async () => {
    let failure;
    const write = async (sink) => {
      for (const chunk = text(64 * KIB); ;) await sink.write(chunk);
    };
    await stopWhileWaiting((sink) => (failure = failureOf(write(sink))));
    expect(await failure).toBeInstanceOf(Error);
  });
});

describe('zipStream', () => {
  test('cancels its inputs when it is cancelled unread', async () => {
    const input = watchedInput();
    await zipStream([{ name: 'a', data: input.stream }]).cancel();
    await settle();
    expect(input.cancelled).toBe(true);
  });

  test('ends the generator of entries when it is cancelled', async () => {
    let ended = false;
    function* entries() {
      try {
        for (let index = 0; ; index++) yield { name: `${index}`, data: noise(64 * KIB) };
      } finally {
        ended = true;
      }
    }
    const reader = zipStream(entries()).getReader();
    await reader.read();
    await reader.cancel();
    await settle();
    expect(ended).toBe(true);
  });

  test('passes on the failure of the generator of entries', async () => {
    async function* entries() {
      yield { name: 'a', data: 'abc' };
      throw cause;
    }
    await expect(zip(entries())).rejects.toBe(cause);
  });

  test('obeys its signal while it waits for an entry, and cancels the one that comes too late', async () => {
    const [controller, input] = [new AbortController(), watchedInput()];
    let deliver;
    async function* entries() {
      yield { name: 'a', data: 'abc' };
      yield await new Promise((resolve) => (deliver = resolve));
    }
    const failure = failureOf(collect(zipStream(entries(), { signal: controller.signal })));
    await expect.poll(() => deliver).toBeDefined();
    controller.abort(cause);
    expect(await failure).toBe(cause);
    deliver({ name: 'late', data: input.stream });
    await settle();
    expect(input.cancelled).toBe(true);
  });
});

describe('ZipWriter', () => {
  test('passes on the failure of its output, and cancels its inputs', async () => {
    const inputs = [watchedInput(Infinity, never, noise), watchedInput()];
    const writer = new ZipWriter(recordingOutput(fail).stream);
    const calls = [...inputs.map(({ stream }, index) => writer.file(`${index}`, stream)), writer.close()];
    for (const error of await Promise.all(calls.map(failureOf)))
      expect(error).toMatchObject({ entryName: '0', code: 'IO', cause });
    await settle();
    expect(inputs.map(({ cancelled }) => cancelled)).toEqual([true, true]);
  });

  test('fails if its output cannot close', async () => {
    await expect(new ZipWriter(new WritableStream({ close: fail })).close()).rejects.toMatchObject({
      code: 'IO',
      cause,
    });
  });

  test('aborts while its output stalls', async () => {
    const writer = new ZipWriter(recordingOutput(never).stream);
    const failure = failureOf(writer.file('a', streamOf(noise(4 * MIB))));
    await settle();
    await writer.abort(cause);
    expect(await failure).toBe(cause);
  });

  test('reports at close() the failure of a call that nobody awaited', async () => {
    const output = recordingOutput();
    const writer = new ZipWriter(output.stream);
    void writer.file('bad', fail);
    void writer.file('next', 'abc');
    await settle();
    await expect(writer.close()).rejects.toMatchObject({ entryName: 'bad' });
    expect(output.state).toBe('aborted');
  });

  test('closes twice, and refuses an entry after close() without harming the archive', async () => {
    const [output, late] = [recordingOutput(), watchedInput()];
    const writer = new ZipWriter(output.stream);
    const calls = [writer.file('a', streamOf(text(300 * KIB))), writer.close(), writer.close()];
    await expect(writer.file('late', late.stream)).rejects.toMatchObject({ code: 'CLOSED' });
    await Promise.all(calls);
    await writer.abort(cause);
    expect([output.state, late.cancelled, parseZip(concat(output.chunks)).count]).toEqual(['closed', true, 1]);
  });
});
