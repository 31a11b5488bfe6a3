import { responseInfo } from '../response.js';

/** Whether the body came with a content coding. The client drops that header, so the network's response is asked too. */
export function isEncoded(response: Response): boolean {
  return [response, responseInfo(response)?.networkResponse].some(
    (each) => (each?.headers.get('content-encoding')?.toLowerCase() || 'identity') !== 'identity',
  );
}

/** How many bytes the headers promise, unless they count those of an encoded form. */
export function declaredSize(response: Response): number | null {
  const length = response.headers.get('content-length') ?? '';
  return /^\d{1,15}$/.test(length) && !isEncoded(response) ? Number(length) : null;
}
