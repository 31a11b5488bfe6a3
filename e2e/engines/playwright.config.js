// Playwright is only the test runner here: the drivers beside this file start the browsers.
import { defineConfig } from '@playwright/test';
import base from '../../playwright.config.js';

export default defineConfig({
  ...base,
  testDir: '.',
  testMatch: '*.engine.ts',
  outputDir: '../../test-results/engines',
  projects: ['firefox', 'webkit'].map((name) => ({ name, workers: 1 })),
});
