import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from '@playwright/test';
import { checkTypes, root, run } from './install-project.js';
import { testInstallation } from './install-suite.js';

/** Commits the working tree, less what git ignores, to a new repository. npm must build the package from that. */
async function gitUrl(folder: string) {
  const repository = join(folder, 'millrace.git');
  await run(folder, 'git', 'init', '--bare', repository);
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false', 'core.hooksPath='];
  const git = [`--git-dir=${repository}`, `--work-tree=${root}`, ...settings.flatMap((setting) => ['-c', setting])];
  await run(root, 'git', ...git, 'add', '--all');
  await run(root, 'git', ...git, 'commit', '--quiet', '--message', 'Snapshot');
  return `git+${pathToFileURL(repository)}`;
}

test.describe('installed from a git URL', () => {
  const app = testInstallation(gitUrl);

  test('has types under the other module resolution, and with both the DOM and @types/node', async () => {
    expect(await checkTypes(app(), 'browser', { module: 'nodenext', moduleResolution: 'nodenext' })).toBe('');
    expect(await checkTypes(app(), 'node', { module: 'esnext', moduleResolution: 'bundler' })).toBe('');
    expect(await checkTypes(app(), 'node', { lib: ['esnext', 'dom'] })).toBe('');
  });
});
