/** Whether this is the Cloudflare Workers runtime. */
export function isWorkerd(): boolean {
  return 'WebSocketPair' in globalThis;
}
