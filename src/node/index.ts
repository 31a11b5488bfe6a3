export { NodeFileSystem } from './fs/node-file-system.js';
export { fromNodeSocket } from './node-socket.js';
