import { wrongType } from '../../arguments.js';
import { utf8Size } from '../../buffer/utf8.js';
import { FileSystemError } from '../../fs/errors.js';
import type { FileSystem } from '../../fs/file-system.js';
import type { Path } from '../../fs/path.js';
import type { RequestBody } from '../request-body.js';
import { checkHeaderValue } from './header-text.js';

/** The value of a form's field. It is sent as its text. */
export type FormValue = string | number | bigint | boolean;

/** The fields of a form. An array repeats its name, and `undefined` leaves it out. */
export type FormFields =
  | Iterable<readonly [string, FormValue | readonly FormValue[] | undefined]>
  | Readonly<Record<string, FormValue | readonly FormValue[] | undefined>>;

/** The options of `jsonBody` and `fileBody`. */
export interface BodyOptions {
  /** Replaces the body's usual `Content-Type`. */
  contentType?: string;
}

/** A body of type `application/x-www-form-urlencoded`. */
export function formBody(fields: FormFields): RequestBody {
  if (typeof fields !== 'object' || !fields) throw wrongType('fields', 'an object, or pairs of name and value', fields);
  const form = new URLSearchParams();
  for (const pair of Symbol.iterator in fields ? fields : Object.entries(fields)) {
    if (typeof pair !== 'object' || pair?.length !== 2) throw wrongType('Each field', 'a name and a value', pair);
    const [name, values] = pair;
    for (const value of [values].flat()) {
      if (value === undefined) continue;
      if (!['string', 'number', 'bigint', 'boolean'].includes(typeof value)) {
        throw wrongType(`The field ${JSON.stringify(name)}`, 'a string, a number or a boolean', value);
      }
      form.append(name, String(value));
    }
  }
  return textBody(form.toString(), 'application/x-www-form-urlencoded');
}

/** A body of type `application/json`, which holds `value` as it is now. */
export function jsonBody(value: unknown, { contentType = 'application/json' }: BodyOptions = {}): RequestBody {
  const text = JSON.stringify(value) as string | undefined;
  if (text === undefined) throw wrongType('value', 'something that JSON can hold', value);
  return textBody(text, contentType);
}

function textBody(text: string, contentType: string): RequestBody {
  checkHeaderValue('contentType', contentType);
  return { contentType, contentLength: utf8Size(text), content: () => text };
}

/**
 * A body that streams a file, anew for each attempt, by default as `application/octet-stream`. The promise is for the
 * file's size. Sending fails with `CHANGED` if the size or the time of modification differs by then.
 */
export async function fileBody(
  fileSystem: FileSystem,
  path: string | Path,
  { contentType = 'application/octet-stream' }: BodyOptions = {},
): Promise<RequestBody> {
  if (typeof fileSystem?.canonicalize !== 'function') throw wrongType('fileSystem', 'a FileSystem', fileSystem);
  checkHeaderValue('contentType', contentType);
  const file = await fileSystem.canonicalize(path);
  const { isDirectory, size, lastModifiedAtMillis } = await fileSystem.metadata(file);
  if (isDirectory) throw new FileSystemError('IS_A_DIRECTORY', path);
  return {
    contentType,
    contentLength: size ?? undefined,
    async content() {
      const now = await fileSystem.metadata(file);
      if (now.size !== size || now.lastModifiedAtMillis !== lastModifiedAtMillis) {
        throw new FileSystemError('CHANGED', path);
      }
      return fileSystem.source(file);
    },
  };
}
