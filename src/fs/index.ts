export { FileSystemError, type FileSystemErrorCode } from './errors.js';
export { FileHandle } from './file-handle.js';
export { FileSystem } from './file-system.js';
export type { FileMetadata } from './metadata.js';
export type {
  AppendOptions,
  CreateOptions,
  ExistOptions,
  ListOptions,
  OpenOptions,
  SinkOptions,
  WriteOptions,
} from './options.js';
export { Path, type PathOptions, toPath } from './path.js';
