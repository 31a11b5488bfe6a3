export { CertificateMismatchError } from '../errors.js';
export { NodeFileSystem } from './fs/node-file-system.js';
export { fromNodeSocket } from './node-socket.js';
export type { Http2EventListener, Http2TransportOptions, TlsHandshake } from './http2/options.js';
export type { PushObserver } from './http2/push.js';
export { Http2Transport } from './http2/transport.js';
