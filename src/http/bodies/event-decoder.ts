// The event stream format: the HTML standard, section 9.2.6.
import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { LimitError } from '../../errors.js';

/** One event from `serverSentEvents`. */
export interface ServerSentEvent {
  /** The `event` field, or else `'message'`. */
  readonly type: string;
  readonly data: string;
  /** The last `id` that the server has sent, with this event or before it. Empty if there is none. */
  readonly lastEventId: string;
}

/** What outlives a connection. */
export interface EventStreamState {
  lastEventId: string;
  retryMillis: number;
}

/** Room for the name of the field that is still arriving, which the parser counts with the data. */
const FIELD_NAME_LENGTH = 16;

/** Gives the function that turns each chunk of one connection into the events that it completes. */
export function eventDecoder(
  state: EventStreamState,
  maxEventLength: number,
): (chunk: Uint8Array) => Generator<ServerSentEvent, void> {
  const decoder = new TextDecoder();
  const blocks: EventSourceMessage[] = [];
  let hasOverflowed = false;
  let lastCharacter = '\n';
  const parser = createParser({
    maxBufferSize: maxEventLength + FIELD_NAME_LENGTH,
    onEvent: (block) => blocks.push(block),
    onRetry: (millis) => (state.retryMillis = millis),
    onError: ({ type }) => (hasOverflowed ||= type === 'max-buffer-size-exceeded'),
  });
  const tooLong = (): Error => new LimitError(`An event is longer than maxEventLength, ${maxEventLength} characters`);

  return function* (chunk) {
    const text = decoder.decode(chunk, { stream: true });
    if (text === '') return;
    // The parser holds back a final CR until more arrives, so it gets only LF.
    const lines = text.slice(lastCharacter === '\r' && text[0] === '\n' ? 1 : 0).replace(/\r\n?/g, '\n');
    // It also drops the id of a block that has no data, so each block gets one more, empty, line of data.
    const first = lines[0] === '\n' && '\r\n'.includes(lastCharacter) ? 'data\n' : '';
    parser.feed(first + lines.replace(/\n(?=\n)/g, '\ndata\n'));
    lastCharacter = text.at(-1)!;
    for (const { id, event = 'message', data } of blocks.splice(0)) {
      if (data.length - 1 > maxEventLength) throw tooLong();
      state.lastEventId = id ?? state.lastEventId;
      if (data !== '') yield { type: event, data: data.slice(0, -1), lastEventId: state.lastEventId };
    }
    if (hasOverflowed) throw tooLong();
  };
}
