// Keeps an archive's names and links inside the target. A name is judged as Unix and as Windows would read it.
import { describe } from '../../arguments.js';
import { FileSystemError } from '../../fs/errors.js';

const DRIVE = /^[a-z]:/i;
/** Windows drops the spaces and dots after `.. `. */
const PARENT = /^\.\.( [. ]*)?$/;

function split(text: string): string[] {
  return text.split(/[/\\]/).filter((name) => name !== '' && name !== '.');
}

function refusal(entryName: string, reason: string): FileSystemError {
  return new FileSystemError('INVALID_PATH', entryName, { reason });
}

/** Throws for a name that tries to climb. Its `path` is confined, but is not where the archive's maker meant it. */
export function checkName(entryName: string): void {
  if (split(entryName).some((name) => PARENT.test(name))) {
    throw refusal(entryName, 'a name with ".." could lead out of the target directory');
  }
}

/**
 * Throws unless a link under `depth` real directories stays in the target. It may climb only at its start: a `..` after
 * a name could follow another link, and then leads elsewhere than it seems. So no chain of such links leaves either.
 */
export function checkLinkTarget(entryName: string, depth: number, target: string): void {
  const names = split(target);
  const climbCount = names.findLastIndex((name) => PARENT.test(name)) + 1;
  const climbsFirst = names.slice(0, climbCount).every((name) => name === '..');
  if (/^[/\\]/.test(target) || DRIVE.test(names[0] ?? '') || climbCount > depth || !climbsFirst) {
    throw refusal(entryName, `it is a link to ${describe(target)}, which could lead out of the target directory`);
  }
}
