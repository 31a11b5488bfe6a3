// Installs what the tests need beyond npm: three browsers, and the outside programs that judge our archives.
// It does nothing when all are present.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { adviceFor, ENGINE_PROGRAMS, locate } from '../e2e/engines/programs.js';
import { chromiumLaunchOptions } from '../e2e/support/chromium.js';
import { findProgram } from './find-program.js';

const ORACLES = [
  { program: 'unzip', apt: 'unzip', brew: 'unzip' },
  { program: 'zip', apt: 'zip', brew: 'zip' },
  { program: '7z', apt: 'p7zip-full', brew: 'p7zip' },
  { program: 'bsdtar', apt: 'libarchive-tools', brew: 'libarchive' },
  { program: 'python3', apt: 'python3', brew: 'python' },
  { program: 'openssl', apt: 'openssl', brew: 'openssl' },
  { program: 'curl', apt: 'curl', brew: 'curl' },
  { program: 'nghttpd', apt: 'nghttp2-server', brew: 'nghttp2' },
  { program: 'javac', apt: 'default-jdk-headless', brew: 'openjdk' },
];

const isRoot = process.getuid?.() === 0;
const succeeds = ([program, ...parameters], stdio = 'inherit') =>
  spawnSync(program, parameters, { stdio }).status === 0;
const missingOracles = () => ORACLES.filter(({ program }) => !findProgram(program));
const missingEngines = () => Object.values(ENGINE_PROGRAMS).filter((program) => !locate(program));
const canUseApt = () => Boolean(findProgram('apt-get')) && (isRoot || succeeds(['sudo', '-n', 'true'], 'ignore'));

function aptGet(...parameters) {
  const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-q', '-o', 'DPkg::Lock::Timeout=120'];
  return succeeds([...(isRoot ? [] : ['sudo', '-n']), ...command, ...parameters]);
}

const aptInstall = (...packages) => aptGet('install', '--yes', '--no-install-recommends', ...packages);

/** Debian packages a real Chromium and Firefox. Ubuntu has only virtual packages that lead to snaps. */
function aptHas(name) {
  const { stdout } = spawnSync('apt-cache', ['show', name], { encoding: 'utf8' });
  return (stdout ?? '').split('\n').includes(`Package: ${name}`);
}

async function hasBrowser() {
  const { executablePath } = chromiumLaunchOptions();
  return existsSync(executablePath ?? (await import('@playwright/test')).chromium.executablePath());
}

function fail(message) {
  console.error(message);
  process.exit(1);
}

if (process.env.CHROMIUM_PATH && !(await hasBrowser())) {
  fail(`CHROMIUM_PATH names ${process.env.CHROMIUM_PATH}, which does not exist.`);
}

const wanted = [...missingOracles(), ...missingEngines()].map(({ apt }) => apt);
if (!(await hasBrowser())) wanted.push('chromium');
const useApt = wanted.length > 0 && canUseApt();
if (useApt) {
  aptGet('update');
  // One unknown name would fail the whole call.
  aptInstall(...wanted.filter(aptHas));
}
if (!(await hasBrowser())) {
  const playwright = createRequire(import.meta.url).resolve('@playwright/test/cli');
  succeeds([process.execPath, playwright, 'install', ...(useApt ? ['--with-deps'] : []), 'chromium']);
}

const problems = [];
const missing = missingOracles();
if (missing.length > 0) {
  const list = (key) => missing.map((oracle) => oracle[key]).join(' ');
  problems.push(
    `The tests need these programs on PATH: ${list('program')}`,
    `  Debian, Ubuntu: sudo apt-get install ${list('apt')}`,
    `  macOS:          brew install ${list('brew')}`,
  );
}
if (!(await hasBrowser())) {
  problems.push('The tests need Chromium or Chrome. Put it on PATH, or set CHROMIUM_PATH to its executable.');
}
// Only the engine tests stop for these, so that all the others run on a system that has no WebKitGTK.
if (process.argv.includes('--engines')) problems.push(...missingEngines().map(adviceFor));
if (problems.length > 0) fail(problems.join('\n'));
