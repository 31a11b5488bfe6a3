// The arguments of fetch, taken without making a `Request`.
import { wrongType } from '../../arguments.js';
import { LimitError } from '../../errors.js';
import { TOKEN } from '../../http/bodies/header-text.js';
import { checkBodyLength } from '../../http/content-stream.js';
import { isRequest } from '../../http/plan.js';
import { networkError } from '../../http/redirect.js';
import { adoptBody, type Payload, payloadOf, toPayload } from '../../http/request-body.js';
import { Upload } from './upload.js';

/** One request. */
export interface Outgoing {
  readonly url: URL;
  readonly method: string;
  /** By lower-case name, without those that belong to a connection. */
  readonly headers: Record<string, string>;
  readonly signal: AbortSignal | undefined;
  readonly redirect: RequestRedirect;
  readonly integrity: string | undefined;
  upload: Upload | undefined;
}

/** RFC 9113, section 8.2.2. The URL alone names the host, as in fetch. */
const CONNECTION_HEADER = /^(connection|host|http2-settings|keep-alive|proxy-connection|transfer-encoding|upgrade)$/;
/** Past 64 KiB node:http2 gives up the whole connection. */
const MAX_HEADER_BYTES = 60 * 1024;
/** What a field counts for, beyond its text: RFC 9113, section 6.5.2. */
const FIELD_OVERHEAD = 32;

/** Takes all but the body. Throws what `new Request` would. */
export function toOutgoing(input: Request | string | URL, init: RequestInit): Outgoing {
  const request = isRequest(input) ? input : undefined;
  const url = new URL(request ? request.url : (input as string));
  if (url.username || url.password) throw new TypeError('A request cannot be made to a URL that includes credentials');
  const { redirect = request?.redirect ?? 'follow', signal = request?.signal, integrity = request?.integrity } = init;
  if (redirect !== 'follow' && redirect !== 'manual' && redirect !== 'error') {
    throw wrongType('redirect', '"follow", "manual" or "error"', redirect);
  }
  if (signal !== undefined && signal !== null && typeof signal.aborted !== 'boolean') {
    throw wrongType('signal', 'an AbortSignal', signal);
  }
  const method = toMethod(init.method ?? request?.method ?? 'GET');
  const headers = toFields(init.headers ?? request?.headers);
  const cache = init.cache ?? request?.cache;
  if (cache === 'no-cache') headers['cache-control'] ??= 'max-age=0';
  if (cache === 'no-store' || cache === 'reload') {
    headers['cache-control'] ??= 'no-cache';
    headers.pragma ??= 'no-cache';
  }
  return { url, method, headers, signal: signal ?? undefined, redirect, integrity, upload: undefined };
}

function toMethod(method: string): string {
  if (method === 'GET') return method;
  if (!TOKEN.test(method) || /^(CONNECT|TRACE|TRACK)$/i.test(method)) {
    throw wrongType('method', 'an HTTP method that fetch allows', method);
  }
  return /^(DELETE|GET|HEAD|OPTIONS|POST|PUT)$/i.test(method) ? method.toUpperCase() : method;
}

function toFields(init: HeadersInit | undefined): Record<string, string> {
  const fields: Record<string, string> = {};
  if (init === undefined) return fields;
  const headers = init instanceof Headers ? init : new Headers(init);
  headers.forEach((value, name) => {
    if (CONNECTION_HEADER.test(name) || (name === 'te' && value !== 'trailers')) return;
    fields[name] = Object.hasOwn(fields, name) ? `${fields[name]}, ${value}` : value;
  });
  for (const name of headers.get('connection')?.toLowerCase().split(',') ?? []) {
    if (name.trim() !== 'te') delete fields[name.trim()];
  }
  return fields;
}

/** Whether the arguments of fetch hold a body. */
export function hasBody(input: Request | string | URL, { body }: RequestInit): boolean {
  return (body !== undefined && body !== null) || (isRequest(input) && input.body !== null);
}

/** Gives `outgoing` the body from the arguments of fetch. */
export async function takeBody(outgoing: Outgoing, input: unknown, { body }: RequestInit): Promise<void> {
  const { method, headers } = outgoing;
  if (method === 'GET' || method === 'HEAD') throw new TypeError(`A ${method} request cannot have a body`);
  const isOwn = body !== undefined && body !== null;
  if (body instanceof ReadableStream && body.locked) throw new TypeError('The body is a stream that is locked');
  let payload = isOwn ? (toPayload(body) ?? (await encode(body))) : await payloadIn(input as Request);
  if (isOwn && payload.contentType) headers['content-type'] ??= payload.contentType;
  const declared = headers['content-length'] as string | undefined;
  if (declared !== undefined) {
    if (!/^\d{1,15}$/.test(declared)) throw wrongType('Content-Length', 'a count of bytes', declared);
    checkBodyLength(Number(declared), payload.contentLength ?? Number(declared));
    payload = { ...payload, contentLength: Number(declared) };
  }
  outgoing.upload = new Upload(payload);
}

/** For what only the platform can encode, such as `FormData`. */
async function encode(body: BodyInit): Promise<Payload> {
  const response = new Response(body);
  // From the header, since the type of a Blob is in lower case, and a boundary need not be.
  return { ...toPayload(await response.blob())!, contentType: response.headers.get('content-type') ?? undefined };
}

async function payloadIn(given: Request): Promise<Payload> {
  const request = await adoptBody(given);
  const payload = payloadOf(request);
  return payload && !payload.isOneShot
    ? payload
    : { ...toPayload(request.body)!, contentLength: payload?.contentLength };
}

/** The header block of `outgoing`, with the defaults that fetch adds. */
export function toHeaderBlock({ url, method, headers, upload }: Outgoing): Record<string, string> {
  const target = withoutFragment(url);
  const block: Record<string, string> = {
    ':method': method,
    ':scheme': url.protocol === 'https:' ? 'https' : 'http',
    ':authority': url.host,
    // Not `search`, which hides a lone question mark.
    ':path': target.slice(target.indexOf('/', 'https://'.length)),
    accept: '*/*',
    // A range of coded bytes could not be inflated.
    'accept-encoding': 'range' in headers ? 'identity' : 'gzip, deflate, br',
    'user-agent': 'node',
  };
  let byteCount = target.length;
  for (const name in headers) {
    if (name !== 'content-length') block[name] = headers[name];
    byteCount += name.length + headers[name].length + FIELD_OVERHEAD;
  }
  if (byteCount > MAX_HEADER_BYTES) {
    throw networkError(new LimitError(`The URL and headers take ${byteCount} bytes, more than ${MAX_HEADER_BYTES}`));
  }
  const contentLength = upload ? upload.payload.contentLength : method === 'POST' || method === 'PUT' ? 0 : undefined;
  if (contentLength !== undefined) block['content-length'] = String(contentLength);
  return block;
}

/** `url` as a response shows it. */
export function withoutFragment({ href }: URL): string {
  const index = href.indexOf('#');
  return index < 0 ? href : href.slice(0, index);
}
