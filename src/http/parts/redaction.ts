import { wrongType } from '../../arguments.js';

const HIDDEN = '[redacted]';
const SECRET_WORDS =
  /token|secret|passw|passphrase|credential|signature|assertion|session|cookie|authoriz|authenticat(?!e)|jwt|[cx]srf|(?:api|access|private|subscription)[-_]?key|(?:^|[-_.[])(?:auth|key|sig|pwd|pass|otp|sid)(?:$|[-_.\]])/i;
const SECRET_PARAMETERS = /^(?:code|code_verifier|ticket)$/i;
/** How many URLs deep, each in a query value of the last, secrets are looked for. */
const MAXIMUM_NESTING = 3;

/** Hides credentials in what is about to be logged. It works on text, as a URL in a header may be relative or invalid. */
export class Redactor {
  readonly #headers: Set<string>;
  readonly #parameters: Set<string>;

  constructor(headers: readonly string[], parameters: readonly string[]) {
    this.#headers = namesIn('redactHeaders', headers);
    this.#parameters = namesIn('redactQuery', parameters);
  }

  /** The value of a header, fit to be shown. */
  header(name: string, value: string): string {
    return SECRET_WORDS.test(name) || this.#headers.has(name.toLowerCase()) ? HIDDEN : this.urls(value);
  }

  /** `text`, without the user info and the secret parameters of any URL or form in it. */
  urls(text: string, depth = 0): string {
    return text
      .replace(/\/\/[^/?#\s]*@/g, `//${HIDDEN}@`)
      .replace(/(^|[?&#;])([^?&#;=\s]+)=(?=[^&#\s])/g, (all, before: string, name: string) =>
        this.#isSecret(percentDecoded(name)) ? `${before}${name}=\0` : all,
      )
      .replace(/=\0[^&#\s]*/g, `=${HIDDEN}`)
      .replace(/=([^&#\s]+)/g, (all, value: string) => {
        const nested = percentDecoded(value);
        return nested !== value && depth < MAXIMUM_NESTING && this.urls(nested, depth + 1) !== nested
          ? `=${HIDDEN}`
          : all;
      });
  }

  /** The start of a body, without the secret fields of a form or of JSON. */
  body(text: string): string {
    const member = /"([\w.-]{1,64})"(\s*:\s*)(?:"(?:[^"\\]|\\.)*"?|-?\d[\d.]*)/g;
    return this.urls(
      text.replace(member, (all, name: string, colon: string) =>
        SECRET_WORDS.test(name) || this.#parameters.has(name.toLowerCase()) ? `"${name}"${colon}"${HIDDEN}"` : all,
      ),
    );
  }

  #isSecret(name: string): boolean {
    return SECRET_WORDS.test(name) || SECRET_PARAMETERS.test(name) || this.#parameters.has(name.toLowerCase());
  }
}

/** `text` with escapes for all that could end a line, drive a terminal or reorder what is shown. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, (character) =>
    character < ' '
      ? JSON.stringify(character).slice(1, -1)
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function percentDecoded(text: string): string {
  return new URLSearchParams(`text=${text}`).get('text')!;
}

function namesIn(option: string, names: readonly string[]): Set<string> {
  if (!Array.isArray(names) || names.some((name) => typeof name !== 'string')) {
    throw wrongType(option, 'an array of names', names);
  }
  return new Set(names.map((name: string) => name.toLowerCase()));
}
