import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Where the installed packages are. In a bundle it points elsewhere, so pass it in from outside. */
export const PACKAGE_FOLDER = fileURLToPath(new URL('../node_modules', import.meta.url));

/** The relative paths of the files in `folder`, sorted, without links and tools' hidden caches. */
export function installedFiles(folder) {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.'))
    .flatMap((entry) => {
      if (entry.isDirectory()) return installedFiles(`${folder}/${entry.name}`).map((path) => `${entry.name}/${path}`);
      return entry.isFile() ? [entry.name] : [];
    })
    .sort();
}
