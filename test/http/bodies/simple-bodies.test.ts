import { FakeFileSystem } from 'millrace/fs';
import { fileBody, formBody, HttpClient, jsonBody, multipartBody } from 'millrace/http';
import { expect, test } from 'vitest';
import { noise } from '../../support/data.js';
import { serve } from '../../support/http-server.js';
import { expectBytes } from '../../support/streams.js';

test.each([
  [
    formBody({ 'a b': 'é&=', n: [1, 2], none: undefined }),
    'application/x-www-form-urlencoded',
    'a+b=%C3%A9%26%3D&n=1&n=2',
  ],
  [formBody(new Map([['a', true]])), 'application/x-www-form-urlencoded', 'a=true'],
  [jsonBody({ a: '😀' }), 'application/json', '{"a":"😀"}'],
])('a body arrives with its type and length (%#)', async (body, type, text) => {
  const { url, requests } = await serve((_, response) => response.end());
  await new HttpClient().fetch(url, { method: 'POST', body });
  expect(requests[0].headers).toMatchObject({ 'content-type': type, 'content-length': `${Buffer.byteLength(text)}` });
  expect(String(requests[0].body)).toBe(text);
});

test('values that would be mangled are refused', () => {
  expect(() => formBody({ a: {} as never })).toThrow(TypeError);
  expect(() => formBody(['ab'] as never)).toThrow(TypeError);
  expect(() => jsonBody(undefined)).toThrow(TypeError);
});

test('a file in a form is sent again after a redirect', async () => {
  const { url, requests } = await serve((_, response, index) =>
    response.writeHead(index ? 200 : 307, { location: '/b' }).end(),
  );
  const files = new FakeFileSystem();
  await files.write('/a', noise(300_000));
  const body = multipartBody([{ name: 'file', fileName: 'a', data: await fileBody(files, '/a') }]);
  await new HttpClient().fetch(url, { method: 'POST', body });
  expect(requests).toHaveLength(2);
  for (const { headers, body } of requests) {
    expect(headers['content-length']).toBe(String(body.length));
    const form = await new Response(new Uint8Array(body), {
      headers: { 'content-type': headers['content-type']! },
    }).formData();
    expectBytes(new Uint8Array(await (form.get('file') as File).arrayBuffer()), noise(300_000));
  }
});

test('a file that is missing, a directory, or changed is an error', async () => {
  const files = new FakeFileSystem();
  await expect(fileBody(files, '/a')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await expect(fileBody(files, '/')).rejects.toMatchObject({ code: 'IS_A_DIRECTORY' });
  await files.write('/a', 'one');
  const body = await fileBody(files, '/a');
  await files.write('/a', 'three');
  await expect(body.content()).rejects.toMatchObject({ code: 'CHANGED' });
});
