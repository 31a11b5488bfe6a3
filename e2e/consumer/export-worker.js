import { exportZips } from './export.js';
import example from './worker.js';

export default {
  fetch: async (request) =>
    request.method === 'POST' ? Response.json(await exportZips(await request.json())) : example.fetch(request),
};
