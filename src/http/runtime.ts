// What fetch allows differs by runtime. Each probe runs at first use, never at import.

/** Whether this is the Cloudflare Workers runtime. */
export function isWorkerd(): boolean {
  return 'WebSocketPair' in globalThis;
}

let hidesCookies: boolean | undefined;

/** Whether fetch is a browser's, which keeps cookies, redirects and framing to itself. */
export function isBrowser(): boolean {
  return (hidesCookies ??= !new Request('http://localhost', { headers: { cookie: 'a' } }).headers.has('cookie'));
}

/** Whether a `Request` takes a stream. One that does not turns it into the text "[object ReadableStream]". */
export function takesStreams(): boolean {
  const init = { method: 'POST', body: new ReadableStream(), duplex: 'half' };
  try {
    return !new Request('http://localhost', init).headers.has('content-type');
  } catch {
    return false;
  }
}

/** Whether fetch has undone `contentEncoding`. It undoes all of the codings or, if it lacks one, none. */
export function inflates(contentEncoding: string): boolean {
  if (isWorkerd()) return contentEncoding === 'gzip' || contentEncoding === 'br';
  const known = ['gzip', 'x-gzip', 'deflate', 'br'];
  const { process } = globalThis as { process?: { versions?: Record<string, string | undefined> } };
  const [major = 0, minor = 0] = process?.versions?.undici?.split('.').map(Number) ?? [];
  if (isBrowser() || (process?.versions?.zstd && major * 1000 + minor >= 7011)) known.push('zstd');
  return contentEncoding.split(',').every((coding) => known.includes(coding.trim().toLowerCase()));
}
