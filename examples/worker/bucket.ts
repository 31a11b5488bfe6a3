/** An object as R2 lists it. */
export interface ListedObject {
  key: string;
  size: number;
  uploaded: Date;
}

/** The part of an R2 binding that this Worker uses. `wrangler types` generates the whole of it. */
export interface Bucket {
  list(options: { prefix: string; cursor?: string }): Promise<{
    objects: ListedObject[];
    truncated: boolean;
    cursor?: string;
  }>;
  get(key: string): Promise<(ListedObject & { body: ReadableStream<Uint8Array> }) | null>;
}

/** Every object under a prefix, a page at a time. A short page, even an empty one, need not be the last. */
export async function* listObjects(bucket: Bucket, prefix: string): AsyncGenerator<ListedObject, void> {
  let cursor: string | undefined;
  do {
    const page = await bucket.list({ prefix, cursor });
    yield* page.objects;
    cursor = page.truncated ? page.cursor : undefined;
  } while (cursor !== undefined);
}
