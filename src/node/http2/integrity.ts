// The `integrity` option of fetch: Subresource Integrity, section 3.3.
import { createHash } from 'node:crypto';
import { CorruptError } from '../../errors.js';
import { networkError } from '../../http/redirect.js';
import { withBody } from '../../http/response.js';

/** Reads the whole body, and gives the response if that matches one of the strongest hashes in `integrity`. */
export async function checkIntegrity(response: Response, integrity: string): Promise<Response> {
  const hashes = [...integrity.matchAll(/(?:^|\s)(sha(?:256|384|512))-([\w+/-]*)/gi)];
  const algorithm = hashes
    .map(([, name]) => name.toLowerCase())
    .sort()
    .at(-1);
  if (!algorithm) return response;
  const hasBody = response.body !== null;
  const bytes = new Uint8Array(await response.arrayBuffer());
  const digest = createHash(algorithm).update(bytes).digest();
  const isMatch = ([, name, hash]: string[]): boolean =>
    name.toLowerCase() === algorithm && digest.equals(Buffer.from(hash, 'base64'));
  if (hashes.some(isMatch)) return withBody(response, hasBody ? bytes : null);
  throw networkError(
    new CorruptError(`The body fails its integrity check: it has ${algorithm}-${digest.toString('base64')}`),
  );
}
