import { findProgram } from '../../scripts/find-program.js';

/** The programs that drive the other engines: the setting that may name each, its names on PATH, its Debian package. */
export const ENGINE_PROGRAMS = {
  firefox: { setting: 'FIREFOX_PATH', names: ['firefox-esr', 'firefox'], apt: 'firefox-esr' },
  webKitDriver: { setting: 'WEBKIT_DRIVER_PATH', names: ['WebKitWebDriver'], apt: 'webkit2gtk-driver' },
  display: { setting: 'XVFB_PATH', names: ['Xvfb'], apt: 'xvfb' },
};

/** The path of one of `ENGINE_PROGRAMS`, or undefined. */
export const locate = ({ setting, names }) => process.env[setting] || findProgram(...names);

/** Says how to get one of `ENGINE_PROGRAMS`. */
export const adviceFor = ({ setting, names, apt }) =>
  `The engine tests need ${names.join(' or ')} (Debian's ${apt}). Put it on PATH, or set ${setting} to its executable.`;

/** The path of one of `ENGINE_PROGRAMS`. Throws if it is missing. */
export function requireProgram(program) {
  const path = locate(program);
  if (!path) throw new Error(adviceFor(program));
  return path;
}
