import { checkInteger, describe, wrongType } from '../../arguments.js';
import type { Buffer } from '../../buffer/buffer.js';
import { ClosedError, CorruptError, HttpStatusError, LimitError } from '../../errors.js';
import { type BufferedSource, toSource } from '../../io/buffered-source.js';
import { Cancellation, type WaitOptions } from '../../io/cancellation.js';
import { cancelInput, type Input, isResponse } from '../../io/input.js';
import { quietly, TaskQueue } from '../../io/promises.js';
import { decodeHeaderText, essenceOf, parametersOf } from './header-text.js';
import { interruptible } from './interruptible.js';
import { MultipartScanner } from './multipart-scanner.js';

const MAXIMUM_BOUNDARY_LENGTH = 256;

/** One part that `readMultipart` found. */
export interface ReceivedPart {
  readonly headers: Headers;
  /** The field's name, from `Content-Disposition`. */
  readonly name: string | null;
  /** The file's name as the sender gave it. It may hold `/` or `..`, so do not use it as a path. */
  readonly fileName: string | null;
  /** The content. It is closed when the loop moves on, and what was not read is skipped. */
  readonly source: BufferedSource;
}

/** How `readMultipart` reads. A timeout is for each wait on the input. */
export interface ReadMultipartOptions extends WaitOptions {
  /** The boundary. By default it is taken from `contentType`. */
  boundary?: string;
  /** The body's `Content-Type`. By default, that of the response or request. */
  contentType?: string;
  /** The most bytes of headers in one part. The default is 16,384. */
  maxHeaderSize?: number;
  /** The most parts. By default there is no limit. */
  maxPartCount?: number;
}

/**
 * The parts of a multipart body, as they arrive, in flat memory. Leaving the loop closes the input.
 *
 * @example
 * for await (const { name, source } of readMultipart(response)) console.log(name, await source.readUtf8());
 */
export function readMultipart(
  input: Request | Input,
  options: ReadMultipartOptions = {},
): AsyncIterableIterator<ReceivedPart, undefined> {
  const { maxHeaderSize = 16_384, maxPartCount = Infinity } = options;
  checkInteger('maxHeaderSize', maxHeaderSize);
  if (maxPartCount !== Infinity) checkInteger('maxPartCount', maxPartCount);
  const body = input instanceof Request ? (input.body ?? '') : input;
  let boundary: string;
  try {
    if (isResponse(input) && !input.ok) throw new HttpStatusError(input);
    boundary = boundaryOf(input, options);
  } catch (error) {
    if (!(error instanceof TypeError)) cancelInput(body, error);
    throw error;
  }
  const source = toSource(body, options);
  const scanner = new MultipartScanner(source, boundary, maxHeaderSize);
  let content: BufferedSource | undefined;
  const cancellation = new Cancellation((reason) => {
    scanner.clear();
    void quietly(() => source.close(reason));
  });
  const steps = new TaskQueue();
  // A failure in a part is final, even if the caller catches it.
  const step = <T>(task: () => Promise<T>): Promise<T> =>
    steps.run(async () => {
      try {
        cancellation.check();
        options.signal?.throwIfAborted();
        return await task();
      } catch (error) {
        scanner.clear();
        throw cancellation.cancel(error);
      }
    });
  const closeContent = (): void => void quietly(() => content?.close());
  const close = (): void => {
    closeContent();
    cancellation.cancel(new ClosedError('The multipart reader is closed'));
  };

  function openContent(): BufferedSource {
    let isOpen = true;
    return toSource({
      read: (sink: Buffer, byteCount: number) =>
        step(async () =>
          isOpen && (await scanner.hasContent()) && isOpen ? scanner.takeContent(sink, byteCount) : -1,
        ),
      close: () => void (isOpen = false),
    });
  }

  async function* parts(): AsyncGenerator<ReceivedPart, undefined> {
    try {
      for (let count = 1; ; count++) {
        closeContent();
        await step(() => scanner.skipContent());
        if (scanner.isAfterLastPart) return void (await step(() => scanner.skipEpilogue()));
        if (count > maxPartCount) throw new LimitError(`The body has more parts than maxPartCount, ${maxPartCount}`);
        const headers = await step(() => scanner.readHeaders());
        yield { headers, ...namesIn(headers.get('content-disposition') ?? ''), source: (content = openContent()) };
      }
    } finally {
      close();
    }
  }
  return interruptible(parts(), close);
}

function boundaryOf(input: Request | Input, { boundary, contentType }: ReadMultipartOptions): string {
  const isUsable = (text: unknown): text is string =>
    typeof text === 'string' && text.length <= MAXIMUM_BOUNDARY_LENGTH && /^[ -~]+$/.test(text);
  if (boundary !== undefined) {
    if (isUsable(boundary)) return boundary;
    throw wrongType('boundary', `1 to ${MAXIMUM_BOUNDARY_LENGTH} printable ASCII characters`, boundary);
  }
  if (input instanceof Request || isResponse(input)) contentType ??= input.headers.get('content-type') ?? '';
  if (typeof contentType !== 'string')
    throw wrongType('contentType', 'a string, unless boundary is given', contentType);
  const found = essenceOf(contentType).startsWith('multipart/') && parametersOf(contentType).get('boundary');
  if (isUsable(found)) return found;
  throw new CorruptError(`Content-Type ${describe(contentType)} is not a multipart type with a boundary`);
}

function namesIn(disposition: string): Pick<ReceivedPart, 'name' | 'fileName'> {
  const parameters = parametersOf(disposition);
  const unescape = (value: string | undefined, escapes: RegExp): string | null =>
    value === undefined
      ? null
      : decodeHeaderText(value.replace(escapes, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))));
  const browserEscapes = /%(0A|0D|22)/g;
  // RFC 8187.
  const extended = /^utf-8'[^']*'(.*)$/i.exec(parameters.get('filename*') ?? '')?.[1];
  return {
    name: unescape(parameters.get('name'), browserEscapes),
    fileName: unescape(extended, /%([\da-f]{2})/gi) ?? unescape(parameters.get('filename'), browserEscapes),
  };
}
