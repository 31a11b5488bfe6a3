import { checkInteger, wrongType } from '../arguments.js';
import { TimeoutError } from '../errors.js';

/** When to send a request again, and how long to wait first. */
export interface RetryOptions {
  /** How many times a call may be sent again. Default: 2. */
  maxRetries?: number;
  /** Default: the idempotent ones, GET, HEAD, OPTIONS, PUT and DELETE. */
  methods?: readonly string[];
  /** Default: 408, 429, 500, 502, 503 and 504. */
  statuses?: readonly number[];
  /** The first wait. Each is twice the one before, less a random part of up to half. Default: 250. */
  initialDelayMillis?: number;
  /** The longest wait. A response whose `Retry-After` asks for more is returned as it is. Default: 30,000. */
  maxDelayMillis?: number;
}

/** Retry options, checked and complete. */
export type RetryPolicy = Required<RetryOptions>;

/** Checks `options` and fills in the defaults. */
export function toRetryPolicy(options: RetryOptions | boolean = false): RetryPolicy | undefined {
  if (options === false) return undefined;
  if (options !== true && (typeof options !== 'object' || !options)) {
    throw wrongType('retry', 'a boolean or an object', options);
  }
  const {
    maxRetries = 2,
    methods = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE'],
    statuses = [408, 429, 500, 502, 503, 504],
    initialDelayMillis = 250,
    maxDelayMillis = 30_000,
  } = options === true ? {} : options;
  checkInteger('maxRetries', maxRetries);
  checkInteger('initialDelayMillis', initialDelayMillis);
  checkInteger('maxDelayMillis', maxDelayMillis);
  for (const [name, list] of Object.entries({ methods, statuses })) {
    if (!Array.isArray(list)) throw wrongType(name, 'an array', list);
  }
  for (const status of statuses) checkInteger('Each status', status, 100, 599);
  const upperCase = methods.map((method) => method.toUpperCase());
  return { maxRetries, methods: upperCase, statuses: [...statuses], initialDelayMillis, maxDelayMillis };
}

/** Whether `error`, which came from fetch, may pass: fetch reports every network failure as a TypeError. */
export function isTransient(error: unknown): boolean {
  // Workers throw a plain Error for a lost connection.
  const { name, code, retryable } = Object(error) as Record<string, unknown>;
  return error instanceof TimeoutError || name === 'TypeError' || name === 'Error' || code === 'IO' || !!retryable;
}

/** The wait before another try, or `undefined` if there is to be none. Without a response, the network failed. */
export function retryDelayMillis(
  policy: RetryPolicy,
  retryCount: number,
  method: string,
  response?: Response,
): number | undefined {
  if (retryCount >= policy.maxRetries || !policy.methods.includes(method.toUpperCase())) return undefined;
  if (response && !policy.statuses.includes(response.status)) return undefined;
  const askedMillis = response && retryAfterMillis(response.headers);
  if (askedMillis !== undefined && askedMillis > policy.maxDelayMillis) return undefined;
  const ceiling = Math.min(policy.initialDelayMillis * 2 ** Math.min(retryCount, 53), policy.maxDelayMillis);
  return Math.max(askedMillis ?? 0, Math.round(ceiling * (1 - Math.random() / 2)));
}

/** RFC 9110, section 10.2.3. A date is measured against the server's own clock where that shows. */
function retryAfterMillis(headers: Headers): number | undefined {
  const value = headers.get('retry-after') ?? '';
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  // `Date.parse` makes a date of nearly anything, and takes the zoneless asctime form for local time.
  const atMillis = /^[a-z]{3}/i.test(value) ? Date.parse(value.endsWith('GMT') ? value : `${value} GMT`) : NaN;
  return Number.isNaN(atMillis) ? undefined : atMillis - (Date.parse(headers.get('date') ?? '') || Date.now());
}
