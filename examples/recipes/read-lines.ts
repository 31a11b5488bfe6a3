import { type Input, toSource } from 'millrace';

/** The lines that hold `word`, each with its number. */
export async function findLines(input: Input, word: string, encoding = 'utf-8'): Promise<string[]> {
  await using source = toSource(input);
  const found: string[] = [];
  let lineNumber = 0;
  for await (const line of source.lines({ encoding })) {
    lineNumber++;
    if (line.includes(word)) found.push(`${lineNumber}: ${line}`);
  }
  return found;
}
