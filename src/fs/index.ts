export { FileSystemError, type FileSystemErrorCode } from './errors.js';
export { FakeFileSystem } from './fake/fake-file-system.js';
export type { FakeFileSystemOptions } from './fake/options.js';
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
export { ForwardingFileSystem } from './forwarding-file-system.js';
export { EncryptingFileSystem, type EncryptingFileSystemOptions } from './encrypting/encrypting-file-system.js';
export { OpfsFileSystem, type OpfsFileSystemOptions } from './opfs/opfs-file-system.js';
export { openRemoteFile, type RemoteFileOptions } from './remote-file.js';
