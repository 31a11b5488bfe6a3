import { concat } from '../../support/data.js';

/** A `PushObserver` that keeps, by path, what it was told. It cancels `/cancel` at the callback `cancelAt`. */
export function recordPushes(cancelAt?: string) {
  const byId = new Map();
  const pushes = {};
  function record(streamId, name, last = false) {
    const push = byId.get(streamId);
    push.calls.push(last ? `${name} last` : name);
    push.isDone = last || name === 'reset';
    return name === cancelAt && push.path === '/cancel';
  }
  const pushObserver = {
    onRequest(streamId, request) {
      const path = new URL(request.url).pathname;
      byId.set(streamId, (pushes[path] = { streamId, path, request, calls: [], body: new Uint8Array() }));
      return record(streamId, 'request');
    },
    onHeaders(streamId, response, last) {
      byId.get(streamId).response = response;
      return record(streamId, 'headers', last);
    },
    onData(streamId, source, byteCount, last) {
      const push = byId.get(streamId);
      push.body = concat([push.body, source.readByteArray(byteCount)]);
      return record(streamId, 'data', last);
    },
    onReset(streamId, errorCode) {
      byId.get(streamId).errorCode = errorCode;
      record(streamId, 'reset');
    },
  };
  return { pushObserver, pushes };
}
