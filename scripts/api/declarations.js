// Turns the source into the declarations that the package ships, without touching dist/.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

/** The text of every declaration file by its path, and the path of each entry point's by the name that users import. */
export function packageDeclarations(root) {
  const { options, fileNames } = ts.getParsedCommandLineOfConfigFile(join(root, 'tsconfig.build.json'), {}, ts.sys);
  const files = new Map();
  ts.createProgram(fileNames, { ...options, outDir: '/dist/types' }).emit(undefined, (path, text) => {
    files.set(path, text);
  });
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const entryPoints = Object.entries(manifest.exports)
    .filter(([, target]) => target.types)
    .map(([path, target]) => [manifest.name + path.slice(1), target.types.slice(1)]);
  return { files, entryPoints: new Map(entryPoints) };
}

/** A program of `files`. Of the platform's types it loads only what mapped types need, since the rest take seconds. */
export function programOf(files) {
  const options = { lib: ['lib.es5.d.ts'], types: [], module: ts.ModuleKind.ESNext, strict: true };
  const read = (path) => files.get(path) ?? ts.sys.readFile(path);
  const host = {
    ...ts.createCompilerHost(options, true),
    fileExists: (path) => files.has(path),
    directoryExists: () => true,
    readFile: read,
    getSourceFile: (path, version) => ts.createSourceFile(path, read(path), version, true),
  };
  return ts.createProgram([...files.keys()], options, host);
}
