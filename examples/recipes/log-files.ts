import { type FileSystem, ForwardingFileSystem, type Path } from 'millrace/fs';

/** A file system that reports each path that it is given, by whatever operation. */
export class LoggingFileSystem extends ForwardingFileSystem {
  readonly #log: (line: string) => void;

  constructor(delegate: FileSystem, log: (line: string) => void) {
    super(delegate);
    this.#log = log;
  }

  override onPathParameter(path: Path, functionName: string, parameterName: string): Path {
    // Quoted, so that a name with a line break cannot forge a line.
    this.#log(`${functionName} ${parameterName}=${JSON.stringify(path)}`);
    return path;
  }
}
