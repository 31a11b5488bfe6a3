import fc from 'fast-check';
import { toReadableStream, toSource, type Source } from 'millrace';
import { jsonBody, multipartBody, readMultipart, type RequestBody } from 'millrace/http';
import { describe, expect, test, vi } from 'vitest';
import { collect, noise, streamOf } from '../../support/data.js';
import { checkPoolAfterEach, expectBytes, RecordingSource, stalledStream, turn } from '../../support/streams.js';

checkPoolAfterEach();

const utf8 = (text: string) => new TextEncoder().encode(text);
const bytesOf = async (body: RequestBody) => collect(toReadableStream((await body.content()) as Source));
const textOf = async (body: RequestBody) => new TextDecoder().decode(await bytesOf(body));

async function read(...parameters: Parameters<typeof readMultipart>) {
  const parts = [];
  for await (const { name, fileName, source } of readMultipart(...parameters)) {
    parts.push({ name, fileName, text: await source.readUtf8() });
  }
  return parts;
}

const textFrom = (units: string[], minLength = 0) => fc.string({ unit: fc.constantFrom(...units), minLength });
const names = textFrom(['a', 'é', '😀', '"', '\r\n', ';', ' ', '='], 1).map((name) => `n${name}n`);
const fields = fc.array(
  fc.record({
    name: names,
    fileName: fc.option(names),
    text: textFrom(['x', 'é', '\r\n', '--', '\r\n--', '\r\n--millrace-', '\r\n------formdata']),
  }),
  { minLength: 1, maxLength: 4 },
);
const chunkings = fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1 });

describe('against the platform', () => {
  test('formData() reads what multipartBody writes, at the declared length', () =>
    fc.assert(
      fc.asyncProperty(fields, async (parts) => {
        const body = multipartBody(
          parts.map(({ name, fileName, text }) => ({ name, fileName: fileName ?? undefined, data: text })),
        );
        const { contentLength } = body;
        const bytes = await bytesOf(body);
        expect(bytes.length).toBe(contentLength);
        const form = await new Response(bytes, { headers: { 'content-type': body.contentType! } }).formData();
        const entries = [...form].map(async ([name, value]) =>
          typeof value === 'string'
            ? { name, fileName: null, text: value }
            : { name, fileName: value.name, text: await value.text() },
        );
        expect(await Promise.all(entries)).toEqual(parts);
      }),
      { numRuns: 50 },
    ));

  test('readMultipart reads what FormData writes, at any chunking', () =>
    fc.assert(
      fc.asyncProperty(fields, chunkings, async (parts, sizes) => {
        const form = new FormData();
        for (const { name, fileName, text } of parts) form.append(name, fileName ? new File([text], fileName) : text);
        const response = new Response(form);
        expect(await read(new Response(streamOf(await collect(response.body!), sizes), response))).toEqual(parts);
      }),
      { numRuns: 50 },
    ));
});

describe('multipartBody', () => {
  test('takes a FormData, and writes the bytes that the platform does', async () => {
    const form = new FormData();
    form.append('a\n"b\\', 'one\ntwo');
    form.append('file', new File(['x'], 'a"\r\nEvil: 1', { type: 'text/csv' }));
    form.append('blob', new Blob(['y']));
    const response = new Response(form);
    const boundary = response.headers.get('content-type')!.split('=')[1];
    expect((await textOf(multipartBody(form, { boundary }))).trimEnd()).toBe((await response.text()).trimEnd());
  });

  test('nests bodies and functions, and can be sent again', async () => {
    const inner = multipartBody([{ data: jsonBody([1]) }], { subtype: 'mixed' });
    const body = multipartBody([
      { name: 'a', data: inner },
      { name: 'b', data: (sink) => sink.writeUtf8('hi'), size: 2 },
    ]);
    const bytes = await bytesOf(body);
    expect([body.isOneShot, body.contentLength]).toEqual([false, bytes.length]);
    expectBytes(await bytesOf(body), bytes);
    const found = [];
    for await (const { headers, source } of readMultipart(bytes, { contentType: body.contentType })) {
      const contentType = headers.get('content-type');
      found.push(contentType ? (await read(source, { contentType }))[0].text : await source.readUtf8());
    }
    expect(found).toEqual(['[1]', 'hi']);
  });

  test('a stream makes it one-shot, and of unknown length', async () => {
    const body = multipartBody([{ name: 'a', data: streamOf(noise(300_000)) }]);
    expect([body.isOneShot, body.contentLength]).toEqual([true, undefined]);
    expect((await bytesOf(body)).length).toBeGreaterThan(300_000);
    expect(() => body.content()).toThrow('only once');
  });

  test.each([2, 4])('a part of 3 bytes that is declared as %i fails, and later parts are cancelled', async (size) => {
    const later = stalledStream();
    const body = multipartBody([
      { name: 'a', data: streamOf(utf8('abc')), size },
      { name: 'b', data: later.stream },
    ]);
    await expect(bytesOf(body)).rejects.toMatchObject({ code: 'SIZE_MISMATCH' });
    expect(later.cancelReasons).toHaveLength(1);
  });

  test('closing cancels a part that has stalled', async () => {
    const { stream, cancelReasons } = stalledStream();
    const source = toSource((await multipartBody([{ name: 'a', data: stream }]).content()) as Source);
    await source.require(1);
    await turn();
    await source.close('stop');
    await turn();
    expect(cancelReasons).toEqual(['stop']);
  });

  test('needs no randomness until it is sent', () => {
    const random = vi.spyOn(crypto, 'getRandomValues');
    const body = multipartBody([{ name: 'a', data: multipartBody([]) }]);
    expect(random).not.toHaveBeenCalled();
    random.mockRestore();
    expect(body.contentType).not.toBe(multipartBody([]).contentType);
  });

  test.each([
    { name: 'a', contentType: 'a/b\r\nEvil: 1' },
    { name: 'a', headers: { x: 'a\r\nEvil: 1' } },
    { name: 'a', headers: { 'Evil: 1\r\nx': 'a' } },
    { name: 'a', headers: { 'content-disposition': 'form-data' } },
    {},
  ])('refuses %j', (part) => {
    expect(() => multipartBody([{ ...part, data: '' } as never])).toThrow(TypeError);
  });
});

describe('readMultipart', () => {
  const boundary = 'b';
  const sample = 'preamble\r\n--b \t\r\n\r\none\r\n--b\r\nA: 1\r\n 2\r\n\r\n--b\r\nA: 1\r\n\r\n\r\n-\r\r\n--b--';

  test.each([1, 2, 1000])('takes a preamble, padding, folding and absent bodies, %i bytes at a time', async (size) => {
    const parts = await read(streamOf(utf8(`${sample}\r\nepilogue`), size), { boundary });
    expect(parts.map(({ text }) => text)).toEqual(['one', '', '\r\n-\r']);
  });

  test('every truncation is an error', async () => {
    for (let length = 0; length < sample.length; length++) {
      await expect(read(sample.slice(0, length), { boundary })).rejects.toMatchObject({ code: 'EOF' });
    }
  });

  test.each([
    ['form-data; name="a\\"; filename="C:\\b"', 'a\\', 'C:\\b'],
    ['form-data; name=a ; filename="b\\"  c"', 'a', 'b"  c'],
    [`attachment; filename=x; FILENAME*=UTF-8''%C3%A9`, null, 'é'],
  ])('understands %s', async (disposition, name, fileName) => {
    const parts = await read(`--b\r\nContent-Disposition: ${disposition}\r\n\r\n\r\n--b--`, { boundary });
    expect(parts).toEqual([{ name, fileName, text: '' }]);
  });

  test.each([
    ['CORRUPT', '--b\r\nno colon\r\n\r\n', {}],
    ['CORRUPT', '--b\r\n\r\nx\r\n--bad\r\n', {}],
    ['LIMIT', `--b\r\nA: ${'x'.repeat(99)}`, { maxHeaderSize: 50 }],
    ['LIMIT', `--b${' '.repeat(99)}`, { maxHeaderSize: 50 }],
    ['LIMIT', '--b\r\n\r\n\r\n--b\r\n\r\n', { maxPartCount: 1 }],
  ])('fails with %s on %j, and closes the input', async (code, text, options) => {
    const { stream, cancelReasons } = stalledStream(utf8(text));
    await expect(read(stream, { boundary, ...options })).rejects.toMatchObject({ code });
    expect(cancelReasons).toHaveLength(1);
  });

  test('refuses a response that is not multipart, or not ok', () => {
    expect(() => readMultipart(new Response('x'))).toThrow('not a multipart type');
    expect(() => readMultipart(new Response('x', { status: 500 }))).toThrow('HTTP 500');
  });

  test('reads a Request', async () => {
    const body = new FormData();
    body.append('a', '1');
    expect(await read(new Request('http://127.0.0.1/', { method: 'POST', body }))).toMatchObject([{ text: '1' }]);
  });

  test('reads only as far as asked, and closes a part that the loop has left', async () => {
    const body = multipartBody([
      { name: 'a', data: noise(2_000_000) },
      { name: 'b', data: 'end' },
    ]);
    const input = new RecordingSource(await bytesOf(body));
    const parts = readMultipart(input, { contentType: body.contentType });
    const first = (await parts.next()).value!;
    expectBytes(await first.source.readByteArray(100), noise(100));
    expect(input.offset).toBeLessThan(200_000);
    expect(await (await parts.next()).value!.source.readUtf8()).toBe('end');
    await expect(first.source.readByte()).rejects.toMatchObject({ code: 'CLOSED' });
    await parts.return!();
    expect(input.closeReasons).toHaveLength(1);
  });

  test('a signal, or return, ends a wait', async () => {
    const controller = new AbortController();
    const reading = read(stalledStream(utf8('--b\r\n\r\nx')).stream, { boundary, signal: controller.signal });
    await turn();
    controller.abort('stop');
    await expect(reading).rejects.toBe('stop');
    const parts = readMultipart(stalledStream().stream, { boundary });
    expect(await Promise.all([parts.next(), parts.return!()])).toMatchObject([{ done: true }, { done: true }]);
  });
});
