import { exportZip } from './export.js';

export default { fetch: async (request) => Response.json(await exportZip(await request.json())) };
