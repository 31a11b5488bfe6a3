import { byId } from './dom.js';
import { formatBytes, formatCount } from './format.js';

/** How far an export has come. */
export interface Reading {
  bytesRead: number;
  bytesWritten: number;
  entryCount: number;
  entryName?: string;
}

/** How often a progress bar is drawn. */
export const DRAW_INTERVAL_MILLIS = 100;
/** What an entry costs beyond its bytes, so that the bar also moves through many tiny files. */
export const ENTRY_WEIGHT = 16_384;

/** The progress bar and the figures under it. */
export class Meter {
  readonly #bar = byId<HTMLProgressElement>('progress');
  #byteCount = 0;
  #entryCount = 0;
  #startedAtMillis = 0;
  #drawnAtMillis = 0;

  start(byteCount: number, entryCount: number): void {
    this.#byteCount = byteCount;
    this.#entryCount = entryCount;
    this.#startedAtMillis = performance.now();
    this.#bar.max = byteCount + entryCount * ENTRY_WEIGHT;
    this.#draw({ bytesRead: 0, bytesWritten: 0, entryCount: 0 }, 'Starting…');
    byId('meter').hidden = false;
  }

  update(reading: Reading): void {
    if (performance.now() - this.#drawnAtMillis < DRAW_INTERVAL_MILLIS) return;
    this.#draw(reading, reading.entryName || 'Finishing…');
  }

  finish(archiveSize: number): void {
    const seconds = ((performance.now() - this.#startedAtMillis) / 1000).toFixed(1);
    const reading = { bytesRead: this.#byteCount, bytesWritten: archiveSize, entryCount: this.#entryCount };
    this.#draw(reading, `${formatCount(this.#entryCount, 'item')} in ${seconds} s`);
  }

  hide(): void {
    byId('meter').hidden = true;
  }

  #draw({ bytesRead, bytesWritten, entryCount }: Reading, caption: string): void {
    this.#drawnAtMillis = performance.now();
    const seconds = Math.max(this.#drawnAtMillis - this.#startedAtMillis, 1) / 1000;
    const saved = bytesRead - bytesWritten;
    this.#bar.value = bytesRead + entryCount * ENTRY_WEIGHT;
    byId('current-entry').textContent = caption;
    byId('bytes-read').textContent = formatBytes(bytesRead);
    byId('bytes-written').textContent = formatBytes(bytesWritten);
    byId('speed').textContent = `${formatBytes(bytesRead / seconds)}/s`;
    byId('size-saved').textContent =
      saved > 0 ? `${formatBytes(saved)} (${Math.floor((100 * saved) / bytesRead)}%)` : 'None';
  }
}
