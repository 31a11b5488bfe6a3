import { EncryptingFileSystem, FakeFileSystem, ForwardingFileSystem } from 'millrace/fs';

const disk = new FakeFileSystem();
const key = new Uint8Array(32).fill(7);

/** Appends a text, and takes `millis` to open the file, under its lock. */
async function append(path: string, text: string, millis: number, onLocked = () => {}) {
  class SlowFileSystem extends ForwardingFileSystem {
    override async openReadWrite(path, options) {
      onLocked();
      await new Promise((resolve) => setTimeout(resolve, millis));
      return super.openReadWrite(path, options);
    }
  }
  const fs = new EncryptingFileSystem(new SlowFileSystem(disk), { key });
  const sink = await fs.appendingSink(path);
  await sink.writeUtf8(text);
  await sink.close();
  return fs.read(path, (source) => source.readUtf8());
}

export default {
  async fetch(request: Request) {
    const { pathname, searchParams } = new URL(request.url);
    const text = searchParams.get('text');
    if (text) return new Response(await append(pathname, text, 20));
    // The request ends while its append holds the lock.
    await new Promise<void>((resolve) => void append(pathname, 'dropped', 60_000, resolve));
    return new Response('left');
  },
};
