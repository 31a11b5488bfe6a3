import { MillraceError } from 'millrace';
import { formatCount, messageOf } from './format.js';

/** An add or an import failed after some of its files and folders had been moved into place. */
export class PartlyAddedError extends Error {
  constructor(addedCount: number, totalCount: number, cause: unknown) {
    const share = `Only ${addedCount.toLocaleString('en')} of ${formatCount(totalCount, 'item')} could be added.`;
    super(addedCount < totalCount ? share : 'Everything was added, but the list may be out of date.', { cause });
  }
}

/** The code of the Millrace error that lies behind `error`, if one does. */
export function codeOf(error: unknown): MillraceError['code'] | undefined {
  if (error instanceof MillraceError) return error.code;
  return error instanceof Error ? codeOf(error.cause) : undefined;
}

/** Why the store failed, in the user's words. */
export function explain(error: unknown): string {
  if (codeOf(error) !== 'QUOTA') return messageOf(error);
  return 'The browser has no more room for this page. Remove some files, or free some disk space.';
}

/** What became of an add or an import that failed, and why. */
export function explainAdding(error: unknown): string {
  if (error instanceof PartlyAddedError) return `${error.message} ${explain(error.cause)}`;
  return `Nothing was added. ${explain(error)}`;
}
