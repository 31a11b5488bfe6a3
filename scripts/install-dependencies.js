// Installs the npm dependencies unless they are newer than the lock file. It must run with none of them present.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modifiedAt('node_modules/.package-lock.json') < modifiedAt('package-lock.json')) {
  // No dependency needs its install script, and our own `prepare` would only build twice.
  execSync('npm ci --include=dev --ignore-scripts', { stdio: 'inherit' });
}
