import { defineConfig } from '@playwright/test';
import { chromiumLaunchOptions } from './e2e/support/chromium.js';

const SLOW_SPECS = '**/*.slow.spec.ts';

export default defineConfig({
  testDir: 'e2e',
  testMatch: '**/*.spec.ts',
  projects: [
    { name: 'quick', testIgnore: SLOW_SPECS },
    { name: 'slow', testMatch: SLOW_SPECS, timeout: 3_600_000 },
  ],
  workers: 2,
  forbidOnly: Boolean(process.env.CI),
  // Generous limits: they only end a test that hangs, and must hold on a loaded machine.
  timeout: 120_000,
  expect: { timeout: 30_000 },
  reporter: 'list',
  use: { browserName: 'chromium', launchOptions: chromiumLaunchOptions() },
});
