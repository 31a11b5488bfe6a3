export { NodeFileSystem } from './fs/node-file-system.js';
