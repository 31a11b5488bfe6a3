type Job = 'adding' | 'removing' | 'exporting' | 'importing';

/** What the page is busy with. One job runs at a time, so an export holds exactly what the list shows. Fires `change`. */
export class Activity extends EventTarget {
  #current: Job | undefined;

  get current(): Job | undefined {
    return this.#current;
  }

  /** Starts `job` at once, so that it still has the user's gesture. */
  async run<T>(name: Job, job: () => T | Promise<T>): Promise<T> {
    if (this.#current) throw new Error(`The page is still ${this.#current} files. Try again when it is done.`);
    this.#current = name;
    this.dispatchEvent(new Event('change'));
    try {
      return await job();
    } finally {
      this.#current = undefined;
      this.dispatchEvent(new Event('change'));
    }
  }
}
