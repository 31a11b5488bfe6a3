import { expect, test } from 'vitest';
import { open, serve } from './support.js';

const load = (path: string) => import(/* @vite-ignore */ `http-cache-tests/${path}.mjs`);

test('scores on http-cache-tests', async () => {
  // The package's own server listens on every interface, so its handlers are put behind ours.
  const handlers = {};
  for (const name of ['config', 'state', 'test']) handlers[name] = (await load(`server/handle-${name}`)).default;
  const site = await serve((request, response) => {
    const [, name, ...rest] = new URL(request.url!, site.url).pathname.split('/');
    handlers[name](rest, request, response);
  });
  const { runTests, getResults } = await load('client/runner');
  const suites = (await load('tests/index')).default;
  await runTests(suites, open().fetch, true, site.url.slice(0, -1));

  const results = getResults();
  const tests = suites.flatMap((suite) => suite.tests).filter(({ id }) => id in results);
  const passes = (id: string) =>
    results[id] === true && (tests.find((other) => other.id === id).depends_on ?? []).every(passes);
  const score = (wanted: string) => {
    const ids = tests.filter(({ kind = 'required' }) => kind === wanted).map(({ id }) => id);
    const failures = ids.filter((id) => !passes(id)).map((id) => `\n  ${id}: ${results[id][1] ?? 'a dependency'}`);
    console.log(`${wanted}: ${ids.length - failures.length} of ${ids.length}${failures.join('')}`);
    return ids.length - failures.length;
  };
  const [required, optimal] = [score('required'), score('optimal')];
  expect(required).toBeGreaterThanOrEqual(130);
  expect(optimal).toBeGreaterThanOrEqual(55);
});
