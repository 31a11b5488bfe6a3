// A lock for the requests of one Workers isolate. When a request ends, its timers and continuations are dropped, so no
// `finally` gives its lock back. And a request that waits only for another's promise is cancelled as hung. So each
// waits on timers of its own, and shows by them that it is alive.

const BEAT_MILLIS = 100;
// Counted in a waiter's own delays and not by the clock: a busy isolate holds up the holder's timer and the waiter's alike.
const DEAD_AFTER_MILLIS = 3000;

interface Ticket {
  beatCount: number;
}

/** The first in each line holds the lock. */
const lines = new Map<string, Ticket[]>();

function leave(name: string, ticket: Ticket): void {
  const line = lines.get(name)?.filter((other) => other !== ticket);
  if (line?.length) lines.set(name, line);
  else lines.delete(name);
}

async function waitForTurn(name: string, ticket: Ticket): Promise<void> {
  let watched = { holder: ticket, beatCount: 0, silentMillis: 0 };
  for (;;) {
    const line = lines.get(name) ?? [];
    lines.set(name, line);
    if (!line.includes(ticket)) line.push(ticket);
    const [holder] = line;
    if (holder === ticket) return;
    if (holder !== watched.holder || holder.beatCount !== watched.beatCount) {
      watched = { holder, beatCount: holder.beatCount, silentMillis: 0 };
    } else if (watched.silentMillis >= DEAD_AFTER_MILLIS) {
      leave(name, holder);
      continue;
    }
    // One far down the line need not look often.
    const delayMillis = Math.min(line.indexOf(ticket), BEAT_MILLIS);
    await new Promise((resolve) => setTimeout(resolve, delayMillis));
    watched.silentMillis += delayMillis;
  }
}

/** Runs `task` after earlier ones of that name, but for those whose request has ended. */
export async function withPolledLock<T>(name: string, task: () => Promise<T>): Promise<T> {
  const ticket: Ticket = { beatCount: 0 };
  const beat = setInterval(() => ticket.beatCount++, BEAT_MILLIS);
  try {
    await waitForTurn(name, ticket);
    return await task();
  } finally {
    clearInterval(beat);
    leave(name, ticket);
  }
}
