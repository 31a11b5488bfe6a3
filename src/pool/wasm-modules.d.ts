/** A module built from `assembly/`: hexadecimal text, or under the `workerd` export condition the compiled module. */
declare module 'wasm:*' {
  const code: string | WebAssembly.Module;
  export default code;
}
