import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls, type TLSSocket } from 'node:tls';
import type { Settings, TlsHandshake } from './options.js';
import { verifiedChain } from './pins.js';

/** Starts to connect to the origin of `url`. It is given no TLS session to resume, so the peer always shows its chain. */
export function dial({ protocol, hostname, port }: URL, { secureContext, pins }: Settings): Socket {
  const host = hostname.replace(/^\[|\]$/g, '');
  if (protocol === 'http:') return connectTcp({ host, port: Number(port || 80) });
  return connectTls({
    host,
    port: Number(port || 443),
    // With h2 alone, a server that lacks it would break off the handshake before it has proved who it is.
    ALPNProtocols: ['h2', 'http/1.1'],
    secureContext,
    ...(!isIP(host) && { servername: host.replace(/\.$/, '') }),
    // Whatever NODE_TLS_REJECT_UNAUTHORIZED says.
    ...(pins.has(hostname) && { rejectUnauthorized: true }),
  });
}

/** What `socket` agreed on with its peer. */
export function handshakeOf(socket: TLSSocket): TlsHandshake {
  return {
    protocol: socket.getProtocol() ?? '',
    cipher: socket.getCipher().standardName,
    alpnProtocol: socket.alpnProtocol || undefined,
    peerCertificates: verifiedChain(socket),
  };
}
