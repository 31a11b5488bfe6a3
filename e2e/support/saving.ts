import type { Page } from '@playwright/test';

/** Makes the page one of a browser with no save picker. */
export function removePicker(page: Page) {
  return page.evaluate(() => void delete window.showSaveFilePicker);
}

/**
 * Answers the save picker, whose dialog no test can drive, with a real file in the origin's private file system. Like
 * the real one, it refuses a call that comes without a user gesture.
 */
export function answerPicker(page: Page) {
  return page.evaluate(() => {
    window.showSaveFilePicker = async ({ suggestedName }) => {
      if (!navigator.userActivation.isActive) throw new DOMException('No user gesture', 'SecurityError');
      return (await navigator.storage.getDirectory()).getFileHandle(suggestedName, { create: true });
    };
  });
}

/** Makes the save picker reject with a DOMException of this name. */
export function rejectPicker(page: Page, name: string) {
  return page.evaluate((name) => {
    window.showSaveFilePicker = () => Promise.reject(new DOMException('The picker said no', name));
  }, name);
}

/** The files that `answerPicker` left, by name. `onlyName` is for a page that also holds a download's spool. */
export async function pickedFiles(page: Page, onlyName?: string) {
  const files = await page.evaluate(async (onlyName) => {
    const files = [];
    for await (const handle of (await navigator.storage.getDirectory()).values()) {
      if (onlyName && handle.name !== onlyName) continue;
      const reader = new FileReader();
      reader.readAsDataURL(await handle.getFile());
      await new Promise((resolve) => (reader.onloadend = resolve));
      files.push([handle.name, reader.result.split(',')[1] ?? '']);
    }
    return files;
  }, onlyName);
  return Object.fromEntries(files.map(([name, base64]) => [name, Buffer.from(base64, 'base64')]));
}

/** Counts the downloads that `action` starts. A marker download follows them, so a count of 0 needs no waiting. */
export async function countDownloads(page: Page, action: () => Promise<unknown>) {
  let count = -1;
  page.on('download', () => count++);
  await action();
  const marker = page.waitForEvent('download', (download) => download.suggestedFilename() === 'marker.txt');
  await page.evaluate(() => {
    const href = URL.createObjectURL(new Blob(['marker']));
    Object.assign(document.createElement('a'), { href, download: 'marker.txt' }).click();
  });
  await marker;
  return count;
}

export const MEBIBYTE = 1024 * 1024;

/** Saves a stream of `chunkCount` MiB, each filled with its number, which then ends in the given way. */
export function save(page, chunkCount: number, ending: 'close' | 'fail' | 'abort' | 'stall') {
  return page.evaluate(
    async ([chunkCount, ending, chunkSize]) => {
      const { saveFile } = await import('millrace');
      const aborter = new AbortController();
      const { promise: cancelled, resolve: cancel } = Promise.withResolvers();
      let index = 0;
      const pull = (controller) => {
        if (index < chunkCount) controller.enqueue(new Uint8Array(chunkSize).fill(index++));
        else if (ending === 'close') controller.close();
        else if (ending === 'fail') throw new Error('The input broke');
        else if (ending === 'abort') aborter.abort(new Error('Enough'));
      };
      try {
        const stream = new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
        return await saveFile('data.bin', stream, { signal: aborter.signal });
      } catch (error) {
        if (ending !== 'fail') await cancelled; // The test times out unless the input is cancelled.
        return { name: error.name, message: error.message };
      }
    },
    [chunkCount, ending, MEBIBYTE],
  );
}

/** What `save` saves. */
export const contents = (count: number) =>
  Buffer.concat(Array.from({ length: count }, (_, index) => Buffer.alloc(MEBIBYTE, index)));

/** The names at the top of the origin's private file system, and those of its databases. */
export function storedNames(page: Pick<Page, 'evaluate'>) {
  return page.evaluate(async () => ({
    opfs: (await Array.fromAsync((await navigator.storage.getDirectory()).keys())).sort(),
    indexedDb: (await indexedDB.databases()).map(({ name }) => name).sort(),
  }));
}
