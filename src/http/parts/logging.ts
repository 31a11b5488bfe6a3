import { checkInteger, wrongType } from '../../arguments.js';
import { messageOf } from '../../errors.js';
import { quietly } from '../../io/promises.js';
import { checkCallback } from '../callbacks.js';
import { essenceOf } from '../bodies/header-text.js';
import type { Interceptor } from '../chain.js';
import { bodyOf, wrapBody } from '../request-body.js';
import { withBody } from '../response.js';
import { type BodyObserver, observe } from '../observe.js';
import { oneLine, Redactor } from './redaction.js';

const LEVELS = ['none', 'basic', 'headers', 'body'];

/** What `loggingInterceptor` writes, and where. */
export interface LoggingOptions {
  /** `'basic'`, the default, is a line for each request and response. Each later level adds to it. */
  level?: 'none' | 'basic' | 'headers' | 'body';
  /** Takes each line. The default is `console.log`. Its failures are ignored. */
  log?: (line: string) => unknown;
  /** Headers to hide, besides those that are known to hold credentials. */
  redactHeaders?: readonly string[];
  /** Query parameters and fields to hide, besides those that look like secrets. */
  redactQuery?: readonly string[];
  /** How many bytes of each body to show. The default is 4,096. */
  maxBodySize?: number;
}

/** An interceptor that logs requests and responses, without their credentials. A body is logged as it is read. */
export function loggingInterceptor(options: LoggingOptions = {}): Interceptor {
  const { level = 'basic', log = (line) => console.log(line), maxBodySize = 4096 } = options;
  if (!LEVELS.includes(level)) throw wrongType('level', `one of ${LEVELS.join(', ')}`, level);
  checkCallback('log', log);
  checkInteger('maxBodySize', maxBodySize);
  const redactor = new Redactor(options.redactHeaders ?? [], options.redactQuery ?? []);
  let requestCount = 0;

  return async ({ request, proceed }) => {
    if (level === 'none') return proceed(request);
    // The number tells apart the lines of calls that overlap.
    const number = ++requestCount;
    const lineWriter = (arrow: string) => (text: string) =>
      void quietly(() => log(`${arrow} #${number} ${oneLine(text)}`));
    const [sent, received] = [lineWriter('-->'), lineWriter('<--')];
    const writeHeaders = (write: typeof sent, headers: Headers): void => {
      if (level !== 'basic') headers.forEach((value, name) => write(`${name}: ${redactor.header(name, value)}`));
    };
    const logged = (
      stream: ReadableStream<Uint8Array>,
      { headers }: Request | Response,
      write: typeof sent,
    ): typeof stream => observe(stream, bodyLogger(write, redactor, isMultipart(headers) ? 0 : maxBodySize));

    sent(`${request.method} ${redactor.urls(request.url)}`);
    writeHeaders(sent, request.headers);
    const startedAtMillis = Date.now();
    const elapsed = (): string => `(${Date.now() - startedAtMillis} ms)`;
    let response: Response;
    try {
      const logsBody = level === 'body' && bodyOf(request);
      response = await proceed(logsBody ? wrapBody(request, (stream) => logged(stream, request, sent)) : request);
    } catch (error) {
      received(`failed: ${redactor.urls(messageOf(error))} ${elapsed()}`);
      throw error;
    }
    received(`${response.status} ${redactor.urls(response.url || request.url)} ${elapsed()}`);
    writeHeaders(received, response.headers);
    return level === 'body' && response.body ? withBody(response, logged(response.body, response, received)) : response;
  };
}

/** Its fields may be secrets, and could be found only by parsing it. */
function isMultipart(headers: Headers): boolean {
  return essenceOf(headers.get('content-type')).startsWith('multipart/');
}

/** Shows the start of a body in one piece, since a secret that is cut in two would not be recognised. */
function bodyLogger(write: (text: string) => void, redactor: Redactor, maxBodySize: number): BodyObserver {
  const decoder = new TextDecoder();
  let text = '';
  let byteCount = 0;
  const show = (): void => {
    if (text) write(/[\0\ufffd]/.test(text) ? 'body: (binary)' : `body: ${redactor.body(text)}`);
    text = '';
  };
  return {
    onChunk(chunk) {
      if (byteCount < maxBodySize) text += decoder.decode(chunk.subarray(0, maxBodySize - byteCount), { stream: true });
      byteCount += chunk.length;
      if (byteCount >= maxBodySize) show();
    },
    onEnd() {
      show();
      write(`end of body (${byteCount} bytes)`);
    },
    onBreak(reason, isCancelled) {
      show();
      write(`body ${isCancelled ? 'cancelled' : `failed: ${redactor.urls(messageOf(reason))}`} (${byteCount} bytes)`);
    },
  };
}
