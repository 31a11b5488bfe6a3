export { wasmCodec } from './wasm-codec.js';
export { workerCodec, type WorkerCodecOptions } from './worker-codec.js';
