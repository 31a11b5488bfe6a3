// `for await` over the lines of CSV that arrives in chunks of 64 KiB.
import { pool, toSource } from 'millrace';
import { chunksOf, concat } from '../../test/support/data.js';
import { compare } from '../harness/compare.js';
import { tables } from '../harness/data.js';

export const runtimes = ['chromium', 'node'];
export const engines = ['wasm', 'js'];

const LEAST_BYTES = 16e6;

function streamOf(chunks) {
  let index = 0;
  return new ReadableStream({
    pull: (controller) => (index < chunks.length ? controller.enqueue(chunks[index++]) : controller.close()),
  });
}

async function* splitLines(stream) {
  const [reader, decoder] = [stream.getReader(), new TextDecoder()];
  let rest = '';
  for (let step = await reader.read(); !step.done; step = await reader.read()) {
    const lines = (rest + decoder.decode(step.value, { stream: true })).split('\n');
    rest = lines.pop();
    for (const line of lines) yield line.endsWith('\r') ? line.slice(0, -1) : line;
  }
  if (rest) yield rest;
}

async function count(lines) {
  let [lineCount, length] = [0, 0];
  for await (const line of lines) {
    lineCount++;
    length += line.length;
  }
  return `${lineCount} lines of ${length} characters`;
}

function workload(name, edit, contenders) {
  return {
    name,
    async prepare(context) {
      const files = (await tables(context)).filter((file) => file.name.endsWith('.csv'));
      const once = new TextDecoder().decode(concat(files.map(({ data }) => data)));
      const text = edit(`${once.repeat(Math.ceil(LEAST_BYTES / once.length)).trimEnd()}`);
      const bytes = new TextEncoder().encode(text);
      return { chunks: [...chunksOf(bytes)], byteCount: bytes.length, expected: await count(text.split(/\r?\n/)) };
    },
    amount: ({ byteCount }) => byteCount / 1e6,
    contenders,
    check(answer, { expected }) {
      if (answer !== expected) throw new Error(`Expected ${expected}, got ${answer}`);
    },
    target: 1.2,
  };
}

export async function run(context) {
  pool.configure({ engine: context.engine });
  const contenders = {
    [`millrace ${context.engine}`]: ({ chunks }) => count(toSource(streamOf(chunks)).lines()),
    generator: ({ chunks }) => count(splitLines(streamOf(chunks))),
  };
  const readline = globalThis.process?.getBuiltinModule('node:readline');
  if (readline) {
    const { Readable } = globalThis.process.getBuiltinModule('node:stream');
    contenders['node:readline'] = ({ chunks }) => {
      const input = Readable.from(chunks, { objectMode: false });
      return count(readline.createInterface({ input, crlfDelay: Infinity }));
    };
  }
  return compare(
    [
      workload('lines', (text) => text, contenders),
      workload('lines-accented', (text) => text.replaceAll('e', 'é'), contenders),
    ],
    context,
  );
}
