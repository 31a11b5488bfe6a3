// A Worker that runs one case of the socket contract over `connect()`.
// @ts-expect-error -- only workerd has this module
import { connect } from 'cloudflare:sockets';
import { toSocket } from 'millrace';
import { CASES, runCase } from '../../test/io/socket/contract.js';

const unhandled: string[] = [];
addEventListener('unhandledrejection', ({ reason }) => unhandled.push(String(reason)));

export default {
  async fetch(request: Request) {
    if (request.method === 'GET') return Response.json({ names: Object.keys(CASES), unhandled });
    const { name, port } = await request.json();
    const open = (options) => toSocket(connect({ hostname: '127.0.0.1', port }, { allowHalfOpen: true }), options);
    return new Response(await runCase(name, open, { canReset: false }).then(() => 'passed', String));
  },
};
