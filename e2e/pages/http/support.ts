// What the HTTP cases are made of. Nothing here or in them may depend on a test runner, or on Node.
import type { FileSystem } from 'millrace/fs';

export { equal, equalBytes, fails, pattern } from '../../../test/fs/contract/support.js';

/** A page is of the origin `home`. Scripts are set up through `control`, whose connections no stall can use up. */
export type Origins = { home: string; away: string; control: string };

export interface Answer {
  status?: number;
  headers?: Record<string, string | string[]>;
  text?: string;
  /** The body is `pattern(byteCount, seed)`. */
  byteCount?: number;
  seed?: number;
  gzip?: boolean;
  chunked?: boolean;
  /** Honours `Range: bytes=N-`. */
  ranges?: boolean;
  /** Sends noise for as long as it is taken, and stalls after this many bytes. */
  floodSize?: number;
  /** Waits for `release()`. */
  held?: boolean;
  /** `reset` and `silence` come in place of the headers, and `cut` and `stall` after half of the body. */
  fault?: 'reset' | 'silence' | 'cut' | 'stall';
}

export interface Seen {
  method: string;
  search: string;
  headers: Record<string, string | undefined>;
  byteCount: number;
  sha256: string;
  /** The start of the body. */
  text: string;
  /** How much of a flood has been taken. */
  sentByteCount: number;
  isClosed: boolean;
}

/** The browser engine that this runs in, or undefined outside a browser. */
export const ENGINE = (
  [
    ['chromium', /Chrome\//],
    ['firefox', /Firefox\//],
    ['webkit', /AppleWebKit\//],
  ] as const
).find(([, mark]) => mark.test(globalThis.navigator?.userAgent ?? ''))?.[0];

export interface Context {
  isBrowser: boolean;
  /** Whether the platform hides the headers that `route`'s server does not expose. */
  isCrossOrigin: boolean;
  /** A URL that gives these answers in turn, and then the last one for ever. */
  route(...answers: Answer[]): Promise<Route>;
  /** The same on another origin. */
  otherRoute(...answers: Answer[]): Promise<Route>;
  /** An empty file system: IndexedDB where there is one. */
  openFileSystem(): Promise<FileSystem>;
}

export type Cases = Record<string, (context: Context) => Promise<unknown>>;
export type Route = Awaited<ReturnType<typeof createRoute>>;

export const sleep = (millis: number) => new Promise((resolve) => setTimeout(resolve, millis));

/** Waits for `condition`. The limit only ends a case that hangs. */
export async function until(condition: () => unknown, what = String(condition)) {
  for (const start = Date.now(); !(await condition()); await sleep(10)) {
    if (Date.now() - start > 10_000) throw new Error(`It never came true: ${what}`);
  }
}

export async function createRoute(control: string, origin: string, answers: Answer[]) {
  const ask = async (path: string, body = '') => (await fetch(`${control}/${path}`, { method: 'POST', body })).json();
  const id = await ask('script', JSON.stringify(answers));
  const seen = async (): Promise<Seen[]> => (await ask(`log/${id}`)).seen;
  return {
    url: `${origin}/play/${id}`,
    seen,
    /** The header `name` of each request so far. */
    sent: async (name: string) => (await seen()).map(({ headers }) => headers[name] ?? null),
    count: async () => (await seen()).length,
    preflightCount: async (): Promise<number> => (await ask(`log/${id}`)).preflightCount,
    release: () => ask(`release/${id}`),
    arrived: (count = 1) => until(async () => (await seen()).length >= count, `${count} requests arrived`),
    closed: () => until(async () => (await seen()).every(({ isClosed }) => isClosed), 'every connection closed'),
  };
}

export const EXPOSED = { 'access-control-expose-headers': '*' };

// A response from another origin is only stored if it shows its `Vary`.
export const FRESH = { ...EXPOSED, 'cache-control': 'max-age=600', vary: 'accept-language' };

export const redirectTo = (location: string, status = 302): Answer => ({ status, headers: { location } });

export const textOf = async (response: Promise<Response>) => (await response).text();

export const bytesOf = async (response: Promise<Response> | Response) =>
  new Uint8Array(await (await response).arrayBuffer());

export async function drain(reader: ReadableStreamDefaultReader) {
  while (!(await reader.read()).done);
}

/** The error of `work`, for where the platform chooses its class. */
export function errorOf(work: Promise<unknown>) {
  return work.then(
    () => Promise.reject(new Error('Expected a failure, but it succeeded')),
    (error) => error,
  );
}
