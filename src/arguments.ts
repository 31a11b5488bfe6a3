/** Names a value in an error message, briefly. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 200 ? `${value.slice(0, 200)}…` : value);
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value ? (value.constructor?.name ?? 'Object') : String(value);
}

/** The error for an argument of the wrong type. */
export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, got ${describe(value)}`);
}

/** Throws unless `value` is an integer from `minimum` to `maximum`. */
export function checkInteger(name: string, value: number, minimum = 0, maximum = Number.MAX_SAFE_INTEGER): void {
  if (!(Number.isInteger(value) && value >= minimum && value <= maximum))
    throw notInRange(name, value, minimum, maximum);
}

function notInRange(name: string, value: unknown, minimum: number, maximum: number): Error {
  if (typeof value !== 'number') return wrongType(name, 'a number', value);
  const range = maximum === Number.MAX_SAFE_INTEGER ? `of at least ${minimum}` : `from ${minimum} to ${maximum}`;
  return new RangeError(`${name} must be an integer ${range}, got ${value}`);
}

/** Whether `value` is a `Uint8Array`, from this realm or another. */
export function isBytes(value: unknown): value is Uint8Array {
  return (
    value instanceof Uint8Array ||
    (ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array')
  );
}
