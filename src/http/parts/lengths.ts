/** Whether the headers say that the body came with a content coding. */
export function isEncoded({ headers }: Response): boolean {
  return (headers.get('content-encoding')?.toLowerCase() || 'identity') !== 'identity';
}

/** How many bytes the headers promise, unless they count those of an encoded form. */
export function declaredSize(response: Response): number | null {
  const length = response.headers.get('content-length') ?? '';
  return /^\d{1,15}$/.test(length) && !isEncoded(response) ? Number(length) : null;
}
