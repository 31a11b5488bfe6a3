import { inTemporaryDirectory } from '../../test/support/oracles.js';
import { test as base } from '../support/fixtures.js';
import { launchFirefox } from './firefox.js';
import { launchWebKit } from './webkit.js';

export { expect } from '@playwright/test';

const LAUNCHERS = { firefox: launchFirefox, webkit: launchWebKit };

type Engine = Awaited<ReturnType<typeof launchWebKit>> & { name: keyof typeof LAUNCHERS; downloadFolder: string };
type Call = (module: string, name: string, ...parameters: unknown[]) => ReturnType<Engine['evaluate']>;

/**
 * Playwright's `test`, with `engine`, the project's browser, whose one page all tests share, and `call`, which runs an
 * export of a module in e2e/pages on the page that is open.
 */
export const test = base.extend<{ call: Call }, { engine: Engine }>({
  engine: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's dependencies from this pattern.
    ({}, use, { project: { name } }) =>
      inTemporaryDirectory(async (downloadFolder) => {
        const browser = await LAUNCHERS[name]({ downloadFolder });
        console.log(`${name} ${browser.version}`);
        await use({ ...browser, name, downloadFolder });
        await browser.close();
      }),
    { scope: 'worker' },
  ],
  call: ({ engine, site }, use) =>
    use(async (module, name, ...parameters) => {
      const path = await site.bundle(new URL(`../pages/${module}.ts`, import.meta.url));
      const action = async (path, name, parameters) => (await import(path))[name](...parameters);
      return engine.evaluate(action, path, name, parameters);
    }),
});
