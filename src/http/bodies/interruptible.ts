/**
 * `generator`, with a `return` that first calls `interrupt`. A generator's own waits for the `next` before it, which may
 * be for ever, and runs no `finally` if the generator never started.
 */
export function interruptible<T>(
  generator: AsyncGenerator<T, undefined>,
  interrupt: () => void,
): AsyncIterableIterator<T, undefined> {
  let hasReturned = false;
  return {
    next: () =>
      generator.next().catch((error: unknown) => {
        if (!hasReturned) throw error;
        return { done: true, value: undefined };
      }),
    return() {
      hasReturned = true;
      interrupt();
      return generator.return(undefined);
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
