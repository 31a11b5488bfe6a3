/** The causes that a `MillraceError` can name. Later releases may add to them. */
export type ErrorCode =
  | 'ALREADY_EXISTS'
  | 'BUSY'
  | 'CERTIFICATE_MISMATCH'
  | 'CHANGED'
  | 'CLOSED'
  | 'CORRUPT'
  | 'EOF'
  | 'HTTP_STATUS'
  | 'INVALID_PATH'
  | 'INVALID_STATE'
  | 'IO'
  | 'IS_A_DIRECTORY'
  | 'LIMIT'
  | 'LINK_LOOP'
  | 'NOT_A_DIRECTORY'
  | 'NOT_EMPTY'
  | 'NOT_FOUND'
  | 'PASSWORD_REQUIRED'
  | 'PERMISSION_DENIED'
  | 'QUOTA'
  | 'SIZE_MISMATCH'
  | 'TIMEOUT'
  | 'UNSUPPORTED'
  | 'WRONG_KEY';

/** The base of every error that is not about a bad argument. Branch on `code`, which is stable. */
export abstract class MillraceError extends Error {
  abstract readonly code: ErrorCode;
}

/** No certificate in a server's chain has a key that is pinned for its host. */
export class CertificateMismatchError extends MillraceError {
  override readonly name: string = 'CertificateMismatchError';
  readonly code = 'CERTIFICATE_MISMATCH';
}

/** The source, sink or file was used after it was closed. */
export class ClosedError extends MillraceError {
  override readonly name: string = 'ClosedError';
  readonly code = 'CLOSED';
}

/** The bytes are not what their format requires. */
export class CorruptError extends MillraceError {
  override readonly name: string = 'CorruptError';
  readonly code = 'CORRUPT';
}

/** The bytes ended before the read was complete. */
export class EofError extends MillraceError {
  override readonly name: string = 'EofError';
  readonly code = 'EOF';
}

/** A response's status says that its body is not the content that was asked for. */
export class HttpStatusError extends MillraceError {
  override readonly name: string = 'HttpStatusError';
  readonly code = 'HTTP_STATUS';
  readonly status: number;

  constructor(response: Response) {
    // The query is left out, since it often holds a signature or a token.
    super(`HTTP ${response.status} from ${response.url.split('?')[0] || 'a response'}`);
    this.status = response.status;
  }
}

/** The call is not allowed at this moment. */
export class InvalidStateError extends MillraceError {
  override readonly name: string = 'InvalidStateError';
  readonly code = 'INVALID_STATE';
}

/** The platform failed to read or write. `cause` holds its error. */
export class IoError extends MillraceError {
  override readonly name: string = 'IoError';
  readonly code = 'IO';
}

/** The input goes past a stated limit. */
export class LimitError extends MillraceError {
  override readonly name: string = 'LimitError';
  readonly code = 'LIMIT';
}

/** The bytes are encrypted, and no password was given. */
export class PasswordRequiredError extends MillraceError {
  override readonly name: string = 'PasswordRequiredError';
  readonly code = 'PASSWORD_REQUIRED';
}

/** The disk, or the origin's share of it, is full. */
export class QuotaError extends MillraceError {
  override readonly name: string = 'QuotaError';
  readonly code = 'QUOTA';
}

/** There are more or fewer bytes than were declared. */
export class SizeMismatchError extends MillraceError {
  override readonly name: string = 'SizeMismatchError';
  readonly code = 'SIZE_MISMATCH';
}

/** An operation took longer than its timeout, or went past its deadline. */
export class TimeoutError extends MillraceError {
  override readonly name: string = 'TimeoutError';
  readonly code = 'TIMEOUT';
}

/** The runtime, the back end or this library cannot do what was asked. */
export class UnsupportedError extends MillraceError {
  override readonly name: string = 'UnsupportedError';
  readonly code = 'UNSUPPORTED';
}

/** The bytes were encrypted with another key or password. */
export class WrongKeyError extends MillraceError {
  override readonly name: string = 'WrongKeyError';
  readonly code = 'WRONG_KEY';
}

/** The text of anything that was thrown. */
export function messageOf(error: unknown): string {
  return String((error as Error | undefined)?.message ?? error);
}

/** Wraps a platform's error, with what was being done. Our own errors pass unchanged. */
export function fromPlatformError(action: string, cause: unknown): MillraceError {
  if (cause instanceof MillraceError) return cause;
  const { name, code } = Object(cause) as { name?: unknown; code?: unknown };
  const full = name === 'QuotaExceededError' || code === 'ENOSPC' || code === 'EDQUOT';
  return new (full ? QuotaError : IoError)(`${action}: ${messageOf(cause)}`, { cause });
}
