// The example Worker over a real R2 bucket that lists in short pages, records its gets, and fails for certain keys.
import { pool } from 'millrace';
import example from '../../examples/worker/index.js';

const PAGE_LENGTH = 7;
const fetchedKeys: string[] = [];

/** The first chunk of a body, and then `finish`. */
function cutShort(body: ReadableStream<Uint8Array>, finish: (controller: ReadableStreamDefaultController) => void) {
  const reader = body.getReader();
  return new ReadableStream({
    start: async (controller) => controller.enqueue((await reader.read()).value!.subarray(0, 1000)),
    pull: (controller) => reader.cancel().then(() => finish(controller)),
  });
}

function observe(bucket) {
  return {
    async list(options) {
      if (options.cursor && options.prefix.includes('listing-fails')) throw new Error('The listing failed');
      return bucket.list({ ...options, limit: PAGE_LENGTH });
    },
    async get(key: string) {
      fetchedKeys.push(key);
      if (key.endsWith('is-deleted')) await bucket.delete(key);
      const object = await bucket.get(key);
      const withBody = (finish) => ({ ...object, body: cutShort(object.body, finish) });
      if (key.endsWith('body-fails')) return withBody((controller) => controller.error(new Error('The body failed')));
      if (key.endsWith('body-is-short')) return withBody((controller) => controller.close());
      return object;
    },
  };
}

export default {
  async fetch(request: Request, { BUCKET }) {
    const { pathname, searchParams } = new URL(request.url);
    if (pathname === '/state') return Response.json({ pool: pool.stats(), fetchedKeys });
    if (pathname !== '/put') return example.fetch(request, { BUCKET: observe(BUCKET) });
    const bytes = await request.arrayBuffer();
    for (const key of searchParams.getAll('key')) await BUCKET.put(key, bytes);
    return new Response(null, { status: 204 });
  },
};
