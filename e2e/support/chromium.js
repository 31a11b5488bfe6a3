import { findProgram } from '../../scripts/find-program.js';

// prettier-ignore
const DISABLED_FEATURES = [
  // Each window would start a renderer for its address bar, which doubles the cost of a test's context.
  'WebUIOmniboxPopup', 'WebUIOmniboxAimPopup', 'WebUIOmniboxFullPopup', 'PreloadTopChromeWebUI', 'InitialWebUI',
  'WebUIReloadButton',
  // The flag replaces Playwright's own, so its list is repeated.
  'AvoidUnnecessaryBeforeUnloadCheckSync', 'DestroyProfileOnBrowserClose', 'HttpsUpgrades',
  'HttpsFirstBalancedModeAutoEnable', 'LensOverlay', 'MediaRouter', 'PaintHolding',
  'SuppressFullscreenFromUnfocusedView', 'ThirdPartyStoragePartitioning', 'AvoidCorsURLLoaderRestartOnRedirect',
  'OptimizationHints', 'NetworkTimeServiceQuerying', 'AimEnabled', 'PreconnectToSearch',
];

/**
 * Options for Playwright's `chromium.launch()`. The browser is the one that `CHROMIUM_PATH` names, else one on PATH,
 * else (with `executablePath` undefined) Playwright's own.
 */
export function chromiumLaunchOptions() {
  return {
    // Not `chromium-browser`: on Ubuntu that is a stub for a snap, which cannot see the tests' temporary files.
    executablePath: process.env.CHROMIUM_PATH || findProgram('chromium', 'google-chrome', 'google-chrome-stable'),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      `--disable-features=${DISABLED_FEATURES.join()}`,
    ],
  };
}
