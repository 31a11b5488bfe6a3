import { base64DecodingSource, type Input, toReadableStream, toSource } from 'millrace';

const MAXIMUM_HEADER_SIZE = 256;

/** Turns a base64 data URL of any size into a response, decoded as its body is read. */
export async function openDataUrl(input: Input): Promise<Response> {
  const source = toSource(input);
  const comma = await source.indexOf(','.charCodeAt(0), 0, MAXIMUM_HEADER_SIZE);
  const type = /^data:(.*);base64,$/.exec(await source.readUtf8(comma + 1))?.[1];
  if (type === undefined) {
    await source.close();
    throw new Error('Not a base64 data URL');
  }
  return new Response(toReadableStream(base64DecodingSource(source)), { headers: { 'Content-Type': type } });
}
