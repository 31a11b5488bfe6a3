/** The unit in which WASM memory is sized. */
export const PAGE_SIZE = 65536;

/** A running module and the whole of its memory. */
export interface WasmInstance<Exports> {
  exports: Exports;
  bytes: Uint8Array<ArrayBuffer>;
}

/** Compiles the hexadecimal text of a module, synchronously. In workerd it is compiled already. */
export function compile(code: string | WebAssembly.Module): WebAssembly.Module {
  return typeof code === 'string'
    ? new WebAssembly.Module(Uint8Array.from(code.match(/../g)!, (pair) => parseInt(pair, 16)))
    : code;
}

/**
 * Starts a module, synchronously, on a memory that never grows, so views of it stay valid.
 * Throws where WASM or its SIMD instructions are refused.
 */
export function instantiate<Exports>(code: string | WebAssembly.Module, byteCount: number): WasmInstance<Exports> {
  const pageCount = Math.ceil(byteCount / PAGE_SIZE);
  const memory = new WebAssembly.Memory({ initial: pageCount, maximum: pageCount });
  const { exports } = new WebAssembly.Instance(compile(code), { env: { memory } });
  return { exports: exports as Exports, bytes: new Uint8Array(memory.buffer) };
}

/** As `instantiate`, but null where WASM is refused. */
export function instantiateOrNull<Exports>(
  code: string | WebAssembly.Module,
  byteCount: number,
): WasmInstance<Exports> | null {
  try {
    return instantiate(code, byteCount);
  } catch {
    return null;
  }
}
