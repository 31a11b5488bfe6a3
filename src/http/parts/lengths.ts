import { contentEncodingOf, contentLengthOf } from '../../fs/remote/headers.js';

/** Whether the headers say that the body came with a content coding. */
export function isEncoded(response: Response): boolean {
  return contentEncodingOf(response) !== undefined;
}

/** How many bytes the headers promise, unless they count those of an encoded form. */
export function declaredSize(response: Response): number | null {
  const length = contentLengthOf(response);
  return length >= 0 && !isEncoded(response) ? length : null;
}
