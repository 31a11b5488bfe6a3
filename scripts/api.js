// Writes the listing of the public API and its reference. test/api.test.ts compares them with the source.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageDeclarations } from './api/declarations.js';
import { readApi } from './api/model.js';
import { API_DIRECTORY, apiPages } from './api/pages.js';

const { entryPoints, problems } = readApi(packageDeclarations(process.cwd()));
rmSync(API_DIRECTORY, { recursive: true, force: true });
mkdirSync(API_DIRECTORY, { recursive: true });
for (const [name, text] of apiPages(entryPoints)) writeFileSync(join(API_DIRECTORY, name), text);
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
