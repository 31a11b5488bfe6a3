/** The first message to a worker. It answers with any message once it can work. */
export interface Setup {
  module: WebAssembly.Module;
  pageCount: number;
  input: number;
  output: number;
}

/** A stretch's place in a batch. Its history and bytes lie from `start`, and its output replaces them. */
export interface Slot {
  start: number;
  end: number;
  historySize: number;
  byteCount: number;
  level: number;
  isLast: boolean;
}

/** Every later message to a worker. */
export interface Order {
  buffer: ArrayBuffer;
  slots: Slot[];
}

/** The answer to an order: its buffer, and the size of the output in each slot. */
export interface Reply {
  buffer: ArrayBuffer;
  sizes: number[];
}

/** All that a worker runs. It is text so that no bundler has to find it, and no minifier or transpiler can touch it. */
export const WORKER_SCRIPT = `
onmessageerror = () => {
  throw new Error('A message could not be read');
};
onmessage = ({ data: { module, pageCount, input, output } }) => {
  const memory = new WebAssembly.Memory({ initial: pageCount, maximum: pageCount });
  const { deflate } = new WebAssembly.Instance(module, { env: { memory } }).exports;
  const heap = new Uint8Array(memory.buffer);
  onmessage = ({ data: { buffer, slots } }) => {
    const bytes = new Uint8Array(buffer);
    const sizes = slots.map(({ start, end, historySize, byteCount, level, isLast }) => {
      heap.set(bytes.subarray(start, start + historySize + byteCount), input - historySize);
      const size = deflate(historySize, byteCount, level, isLast);
      if (size > end - start) throw new Error('The output outgrew its slot');
      bytes.set(heap.subarray(output, output + size), start);
      return size;
    });
    postMessage({ buffer, sizes }, [buffer]);
  };
  postMessage('ready');
};`;
