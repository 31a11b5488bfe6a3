// What fetch allows differs by runtime. Each probe runs at first use, never at import.

import { isWorkerd } from '../io/workerd.js';

export { isWorkerd };

let hidesCookies: boolean | undefined;

/** Whether fetch is a browser's, which keeps cookies, redirects and framing to itself. */
export function isBrowser(): boolean {
  return (hidesCookies ??= !new Request('http://localhost', { headers: { cookie: 'a' } }).headers.has('cookie'));
}

/** Whether a body from fetch ends as the standard says on a cancel, an abort or a cut. No feature shows it. */
export function endsBodiesFaithfully(): boolean {
  return !isBrowser() || /Chrom(e|ium)\//.test(globalThis.navigator?.userAgent ?? '');
}

/**
 * Whether fetch sends a stream. Firefox turns it into the text "[object ReadableStream]". WebKit's `Request` takes it,
 * without a look at `duplex`, and its fetch then refuses.
 */
export function takesStreams(): boolean {
  let readsDuplex = false;
  const init = {
    method: 'POST',
    body: new ReadableStream(),
    get duplex(): string {
      readsDuplex = true;
      return 'half';
    },
  };
  try {
    return !new Request('http://localhost', init).headers.has('content-type') && readsDuplex;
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
