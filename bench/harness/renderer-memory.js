import { execFileSync } from 'node:child_process';

const SAMPLE_INTERVAL_MILLIS = 50;

/** Pairs of a process and its resident bytes. */
function residentBytes(processIds) {
  const listing = execFileSync('ps', ['-o', 'pid=', '-o', 'rss=', '-p', processIds.join(',')], { encoding: 'utf8' });
  return [...listing.matchAll(/(\d+) +(\d+)/g)].map(([, id, kibibytes]) => [id, kibibytes * 1024]);
}

/**
 * Samples the resident memory of Chromium's renderers from outside. The result stops it and gives the figures of the
 * one that grew most: the browser keeps idle renderers too, and does not say which is the page's.
 */
export async function watchRendererMemory(browser) {
  const session = await browser.newBrowserCDPSession();
  const { processInfo } = await session.send('SystemInfo.getProcessInfo');
  const processIds = processInfo.filter(({ type }) => type === 'renderer').map(({ id }) => id);
  const starts = new Map(residentBytes(processIds));
  let most = { startBytes: 0, peakBytes: 0 };
  function sample() {
    for (const [id, peakBytes] of residentBytes(processIds)) {
      const startBytes = starts.get(id);
      if (peakBytes - startBytes >= most.peakBytes - most.startBytes) most = { startBytes, peakBytes };
    }
  }
  const timer = setInterval(sample, SAMPLE_INTERVAL_MILLIS);
  browser.once('disconnected', () => clearInterval(timer));
  return () => {
    clearInterval(timer);
    sample();
    return most;
  };
}
