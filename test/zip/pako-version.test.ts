import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const manifestAt = (path: string) => JSON.parse(readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8'));

test('users get the very pako that is tested, since the codec resets its private state', () => {
  expect(manifestAt('package.json').dependencies.pako).toBe(manifestAt('node_modules/pako/package.json').version);
});
