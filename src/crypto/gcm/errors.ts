import { MillraceError } from '../../errors.js';

/** The bytes were encrypted with another key. */
export class WrongKeyError extends MillraceError {
  override readonly name: string = 'WrongKeyError';
  readonly code = 'WRONG_KEY';
}
