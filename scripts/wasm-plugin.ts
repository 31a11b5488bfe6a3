import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { Plugin } from 'vite';

const PREFIX = '\0wasm/';

/**
 * Resolves `import code from 'wasm:name'` to `build/name.wasm`, so that users need no plugin of their own. The import is
 * hexadecimal text, which gzips smaller than base64, or for workerd, which refuses to compile bytes, a real `.wasm` file beside the importing module.
 */
export function wasmPlugin(form: 'inline' | 'file'): Plugin {
  return {
    name: 'millrace-wasm',
    enforce: 'pre',
    resolveId(id) {
      if (id.startsWith('wasm:')) return PREFIX + id.slice('wasm:'.length);
      return form === 'file' && id.endsWith('.wasm') ? { id, external: true } : null;
    },
    load(id) {
      if (!id.startsWith(PREFIX)) return null;
      const fileName = `${basename(id)}.wasm`;
      const source = readFileSync(new URL(`../build/${fileName}`, import.meta.url));
      // Not a bare literal, which the build would copy into each module that imports it.
      if (form === 'inline') return `export default /* @__PURE__ */ ['${source.toString('hex')}'].join('');`;
      this.emitFile({ type: 'asset', fileName: `_virtual/_wasm/${fileName}`, source });
      return `import module from './${fileName}'; export default module;`;
    },
  };
}
