import { describe } from '../arguments.js';
import { type ErrorCode, fromPlatformError, messageOf, MillraceError } from '../errors.js';

/** An entry could not be written or read. `code` says what kind of failure it was, and `cause` is the original error. */
export class ZipEntryError extends MillraceError {
  override readonly name: string = 'ZipEntryError';
  readonly code: ErrorCode;
  /** The name that the entry was given. */
  readonly entryName: string;

  constructor(entryName: string, cause: unknown, action: 'read' | 'write' = 'write') {
    super(`Cannot ${action} ${describe(entryName)} ${action === 'read' ? 'from' : 'to'} the zip: ${messageOf(cause)}`, {
      cause,
    });
    this.code = fromPlatformError('', cause).code;
    this.entryName = entryName;
  }
}
