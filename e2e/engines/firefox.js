// Drives a stock Firefox over WebDriver BiDi. Playwright can drive only its own patched build.
import puppeteer from 'puppeteer-core';
import { ENGINE_PROGRAMS, requireProgram } from './programs.js';

/** No updates, telemetry or other traffic of the browser's own. */
const QUIET = {
  'app.normandy.enabled': false,
  'app.update.disabledForTesting': true,
  'browser.newtabpage.enabled': false,
  'browser.region.network.url': '',
  'browser.safebrowsing.downloads.enabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'browser.search.update': false,
  'browser.topsites.contile.enabled': false,
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'dom.push.connection.enabled': false,
  'extensions.systemAddon.update.enabled': false,
  'extensions.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.disablePrefetch': true,
  // No name is looked up: each one is loopback.
  'network.dns.native-is-localhost': true,
  'network.proxy.type': 0,
  'network.trr.mode': 5,
  'toolkit.telemetry.enabled': false,
};

const savingTo = (folder) => ({
  'browser.download.alwaysOpenPanel': false,
  'browser.download.dir': folder,
  'browser.download.folderList': 2,
  'browser.download.useDownloadDir': true,
});

/**
 * Starts a headless Firefox with a fresh profile and one page.
 *
 * @param {{ prefs?: object, downloadFolder?: string, timeoutMillis?: number }} options `timeoutMillis` bounds each call.
 */
export async function launchFirefox({ prefs, downloadFolder, timeoutMillis = 300_000 } = {}) {
  const browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath: requireProgram(ENGINE_PROGRAMS.firefox),
    extraPrefsFirefox: { ...QUIET, ...(downloadFolder && savingTo(downloadFolder)), ...prefs },
    // A release build ignores the settings server that Puppeteer gives it, unless this is set.
    env: { ...process.env, MOZ_REMOTE_SETTINGS_DEVTOOLS: '1', MOZ_CRASHREPORTER_DISABLE: '1' },
    // Reporting every request and its body to the driver is slow, and changes how responses are read.
    networkEnabled: false,
    timeout: timeoutMillis,
    protocolTimeout: timeoutMillis,
  });
  try {
    const page = (await browser.pages())[0] ?? (await browser.newPage());
    return {
      version: (await browser.version()).split('/').at(-1),
      processId: browser.process().pid,
      /** Puppeteer's page, for real clicks and further tabs. */
      page,
      open: async (url) => void (await page.goto(url, { timeout: timeoutMillis })),
      /** Runs `action` in the page. Its parameters and its result are JSON values. */
      evaluate: (action, ...parameters) => page.evaluate(action, ...parameters),
      close: () => browser.close(),
    };
  } catch (error) {
    await browser.close();
    throw error;
  }
}
