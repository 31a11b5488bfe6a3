import { ClosedError } from '../../errors.js';
import { Connection, type ConnectionOwner } from './connection.js';
import type { Settings } from './options.js';

/** How long an origin is known to have no HTTP/2, and how many such are remembered. */
const FALLBACK_MILLIS = 5 * 60_000;
const MAX_FALLBACK_ORIGINS = 1000;

/** The connections of a transport: for each origin one that takes requests, and any that are finishing theirs. */
export class ConnectionPool implements ConnectionOwner {
  readonly #settings: Settings;
  readonly #all = new Set<Connection>();
  readonly #current = new Map<string, Connection>();
  readonly #fallbackUntilMillis = new Map<string, number>();
  #closedError: ClosedError | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  get connectionCount(): number {
    return [...this.#all].filter((connection) => connection.isConnected).length;
  }

  /** Throws once the pool is closed. */
  checkOpen(): void {
    if (this.#closedError) throw this.#closedError;
  }

  /** The connection for `url`, which may still be connecting, or undefined if its origin has no HTTP/2. */
  connectionTo(url: URL): Connection | undefined {
    this.checkOpen();
    const { origin } = url;
    let connection = this.#current.get(origin);
    if (connection?.isUsable) return connection;
    if (Date.now() < (this.#fallbackUntilMillis.get(origin) ?? 0)) return undefined;
    connection = new Connection(url, this.#settings, this);
    this.#all.add(connection);
    this.#current.set(origin, connection);
    return connection;
  }

  onNoHttp2(origin: string): void {
    const known = this.#fallbackUntilMillis;
    known.delete(origin);
    known.set(origin, Date.now() + FALLBACK_MILLIS);
    if (known.size > MAX_FALLBACK_ORIGINS) known.delete(known.keys().next().value!);
  }

  onClosed(connection: Connection): void {
    this.#all.delete(connection);
    if (this.#current.get(connection.origin) === connection) this.#current.delete(connection.origin);
  }

  close(): void {
    this.#closedError ??= new ClosedError('The Http2Transport is closed');
    for (const connection of this.#all) connection.close(this.#closedError);
  }
}
