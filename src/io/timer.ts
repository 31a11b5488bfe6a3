// `setTimeout` takes a longer delay for none at all.
const LONGEST_DELAY_MILLIS = 2 ** 31 - 1;

/** Calls `onExpiry` after `millis`, however long that is. Returns the function that stops the timer. */
export function startTimer(millis: number, onExpiry: () => void): () => void {
  let timer: ReturnType<typeof setTimeout>;
  const wait = (): void => {
    const step = Math.min(millis, LONGEST_DELAY_MILLIS);
    millis -= step;
    timer = setTimeout(millis > 0 ? wait : onExpiry, step);
  };
  wait();
  return () => clearTimeout(timer);
}
