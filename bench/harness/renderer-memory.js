import { execFileSync } from 'node:child_process';

const SAMPLE_INTERVAL_MILLIS = 50;

function residentBytes(processIds) {
  const lines = execFileSync('ps', ['-o', 'rss=', '-p', processIds.join(',')], { encoding: 'utf8' });
  return lines.split('\n').reduce((sum, kibibytes) => sum + Number(kibibytes) * 1024, 0);
}

/** Samples the resident memory of Chromium's renderers from outside. The result stops it and gives the figures. */
export async function watchRendererMemory(browser) {
  const session = await browser.newBrowserCDPSession();
  const { processInfo } = await session.send('SystemInfo.getProcessInfo');
  const processIds = processInfo.filter(({ type }) => type === 'renderer').map(({ id }) => id);
  const startBytes = residentBytes(processIds);
  let peakBytes = startBytes;
  const sample = () => (peakBytes = Math.max(peakBytes, residentBytes(processIds)));
  const timer = setInterval(sample, SAMPLE_INTERVAL_MILLIS);
  browser.once('disconnected', () => clearInterval(timer));
  return () => {
    clearInterval(timer);
    sample();
    return { startBytes, peakBytes };
  };
}
