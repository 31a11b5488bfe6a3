import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

/** The soak counts the descriptors and timers of a whole process, so it gets one of its own. */
function soak(...parameters: string[]) {
  const script = fileURLToPath(new URL('run.js', import.meta.url));
  return new Promise<{ code: unknown; output: string }>((resolve) => {
    execFile(process.execPath, [script, ...parameters], { timeout: 150_000 }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, output: stdout + stderr }),
    );
  });
}

test('four seconds of mixed jobs, cancels and failures leave nothing behind', { timeout: 160_000 }, async () => {
  const { code, output } = await soak('--minutes', '0.067', '--seed', '1');
  expect(code, output).toBe(0);
  expect(output).toContain('Pool bytes in use: 0 at the start, 0 at the end, 0 after a collection');
  expect(output).toContain('Faults: 0');
});
