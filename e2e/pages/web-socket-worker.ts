// A Worker may export only handlers, so the cases cannot be its entry.
import { run } from './web-socket-cases.js';

export default { fetch: async (request: Request) => Response.json(await run(await request.text())) };
