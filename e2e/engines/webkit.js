// Drives WebKitGTK's MiniBrowser by plain WebDriver calls, on a display of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ENGINE_PROGRAMS, requireProgram } from './programs.js';

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a program in a process group of its own, so that `stop` also ends what the program started. */
function start(program, parameters, env) {
  const child = spawn(requireProgram(program), parameters, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  let log = '';
  for (const output of [child.stdout, child.stderr]) output.on('data', (chunk) => (log += chunk));
  const ended = once(child, 'exit').then(() => Promise.reject(new Error(`${program.names[0]} ended:\n${log}`)));
  ended.catch(() => {});
  function signal() {
    try {
      process.kill(-child.pid);
    } catch {
      // The whole group has ended already.
    }
  }
  process.once('exit', signal);
  return {
    child,
    /** `promise`, unless the program ends first. */
    whileAlive: (promise) => Promise.race([promise, ended]),
    async stop() {
      process.off('exit', signal);
      signal();
      await ended.catch(() => {});
    },
  };
}

/**
 * Starts WebKitGTK with one page. An automated session is ephemeral, as a private window is. MiniBrowser has no updates
 * or telemetry, and no download folder either: it asks in a dialog, which WebDriver cannot answer.
 *
 * @param {{ settings?: object, timeoutMillis?: number }} options `settings` are MiniBrowser's, such as
 *   `{ 'enable-page-cache': false }`. `timeoutMillis` bounds each call.
 */
export async function launchWebKit({ settings = {}, timeoutMillis = 280_000 } = {}) {
  const home = await mkdtemp(join(tmpdir(), 'millrace-webkit-'));
  const programs = [];
  async function stop() {
    for (const program of programs.toReversed()) await program.stop();
    await rm(home, { recursive: true, force: true, maxRetries: 5 });
  }
  try {
    const display = start(ENGINE_PROGRAMS.display, ['-displayfd', '1', '-nolisten', 'tcp'], process.env);
    programs.push(display);
    const [displayNumber] = await display.whileAlive(once(display.child.stdout, 'data'));
    const port = await freePort();
    const driver = start(ENGINE_PROGRAMS.webKitDriver, ['--host=127.0.0.1', `--port=${port}`], {
      PATH: process.env.PATH,
      HOME: home,
      DISPLAY: `:${parseInt(displayNumber)}`,
      LANG: 'C.UTF-8',
      NO_AT_BRIDGE: '1',
      WEBKIT_DISABLE_COMPOSITING_MODE: '1',
    });
    programs.push(driver);

    async function send(method, path, body) {
      const init = { method, body: JSON.stringify(body), signal: AbortSignal.timeout(timeoutMillis) };
      const response = await fetch(`http://127.0.0.1:${port}${path}`, init);
      const { value } = await response.json();
      if (!response.ok) throw new Error(`WebKit refused ${method} ${path}: ${value.error}: ${value.message}`);
      return value;
    }
    const deadline = Date.now() + timeoutMillis;
    while (!(await send('GET', '/status').catch(() => false)) && Date.now() < deadline) {
      await driver.whileAlive(sleep(50));
    }

    const args = ['--automation', ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)];
    const { sessionId, capabilities } = await send('POST', '/session', {
      capabilities: { alwaysMatch: { timeouts: { script: timeoutMillis }, 'webkitgtk:browserOptions': { args } } },
    });
    const session = `/session/${sessionId}`;
    return {
      version: capabilities.browserVersion,
      processId: driver.child.pid,
      open: async (url) => void (await send('POST', `${session}/url`, { url })),
      /** Runs `action` in the page. Its parameters and its result are JSON values. */
      async evaluate(action, ...parameters) {
        const script = `const [parameters, done] = arguments;
          (async () => JSON.stringify({ result: await (${action})(...JSON.parse(parameters)) }))()
            .then(done, (error) => done(JSON.stringify({ failure: error + '\\n' + error?.stack })));`;
        const answer = await send('POST', `${session}/execute/async`, { script, args: [JSON.stringify(parameters)] });
        const { result, failure } = JSON.parse(answer);
        if (failure) throw new Error(failure);
        return result;
      },
      async close() {
        // A browser that has crashed has no session to end.
        await send('DELETE', session).catch(() => {});
        await stop();
      },
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
