// Chromium's `text()` and its kin report any failure of a script's stream as "Failed to fetch", which would hide a
// timeout, a cancel or a damaged file. These stand in for them, and reject with the stream's own error.

const METHOD_NAMES = ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'] as const;
type MethodName = (typeof METHOD_NAMES)[number];

async function consume(response: Response, name: MethodName): Promise<unknown> {
  const { body, headers } = response;
  // The platform has the right error for a body that is taken.
  if (!body || body.locked || response.bodyUsed) return Response.prototype[name].call(response);
  const reader = body.getReader();
  let failure: { error: unknown } | undefined;
  const relay = new ReadableStream({
    async start(controller) {
      try {
        for (let step = await reader.read(); !step.done; step = await reader.read()) controller.enqueue(step.value);
        controller.close();
      } catch (error) {
        failure = { error };
        controller.error(error);
      }
    },
  });
  try {
    return await new Response(relay, { headers })[name]();
  } catch (error) {
    throw failure ? failure.error : error;
  }
}

/** The methods that read a whole body, as far as this runtime has them, to be set on a `Response`. */
export function bodyMethods(): object {
  const methodFor = (name: MethodName) =>
    function (this: Response): Promise<unknown> {
      return consume(this, name);
    };
  const names = METHOD_NAMES.filter((name) => name in Response.prototype);
  return Object.fromEntries(names.map((name) => [name, methodFor(name)]));
}
