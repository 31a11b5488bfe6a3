// Node has no public way to send a reset under TLS, or to tell every reset from a clean end. What is used of its
// handles here is looked for first, so that a runtime without it falls back to a plain close or end.
import type { Socket } from 'node:net';
import { getSystemErrorName } from 'node:util';

interface Handle {
  /** The TCP handle beneath a TLS one. */
  _parent?: Handle;
  close: unknown;
  reset?: unknown;
  readStart?(): number;
  getpeername?(result: object): number | undefined;
}

function handleOf(socket: Socket): Handle | undefined {
  return (socket as { _handle?: Handle | null })._handle ?? undefined;
}

/** Destroys `socket` so that its peer sees a reset, where a plain close would pass for the end of the bytes. */
export function destroyWithReset(socket: Socket): void {
  // After `end` the bytes are complete, and libuv refuses to reset a socket that is shutting down.
  if (!socket.destroyed && !socket.connecting && !socket.writableEnded) {
    try {
      socket.resetAndDestroy();
    } catch {
      // Only plain TCP has that method, and a Unix socket has no reset. TLS closes the TCP handle beneath it.
      const tcp = handleOf(socket)?._parent;
      if (typeof tcp?.reset === 'function') tcp.close = tcp.reset;
    }
  }
  socket.destroy();
}

/** libuv reports a reset that arrives together with bytes as a clean end. This has `socket` fail there instead. */
export function revealResets(socket: Socket): void {
  const push = socket.push.bind(socket);
  let hasSeenEnd = false;
  socket.push = (chunk, encoding) => {
    if (chunk !== null || hasSeenEnd) return push(chunk, encoding);
    hasSeenEnd = true;
    const handle = handleOf(socket);
    if (!handle?._parent) {
      // One more read meets the error or a second end, in the next poll of the event loop.
      if (handle?.readStart?.() !== 0) return push(null);
      setImmediate(() => setImmediate(() => socket.destroyed || push(null)));
    } else if (socket.writable && isDisconnected(handle)) {
      // TLS reads nothing after an end. But while our direction is open, only a reset takes the peer's address away.
      socket.destroy(Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET' }));
    } else {
      return push(null);
    }
    return false;
  };
}

function isDisconnected(handle: Handle): boolean {
  const status = handle.getpeername?.({}) ?? 0;
  return status < 0 && getSystemErrorName(status) === 'ENOTCONN';
}
