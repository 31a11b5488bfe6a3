import { UnsupportedError } from '../errors.js';

/** Throws where the runtime has no WebCrypto. `purpose` is what needs it. */
export function requireWebCrypto(purpose: string): void {
  if (!globalThis.crypto?.subtle) {
    throw new UnsupportedError(`${purpose} needs WebCrypto, which a browser offers only in a secure context (HTTPS)`);
  }
}
