import { Buffer } from 'millrace';
import { bytesOf, type Cases, equal, equalBytes, fails, finish, pattern, utf8 } from './support.js';

async function readAt(handle, fileOffset, byteCount) {
  const buffer = new Buffer();
  await handle.read(fileOffset, buffer, byteCount);
  return buffer.readUtf8();
}

const all: Cases = {
  async 'a handle reads at any offset, into a buffer or an array'({ fs, at }) {
    await fs.write(at('file'), 'abcdefgh');
    const handle = await fs.openReadOnly(at('file'));
    const array = utf8('......');
    equal(await Promise.all([readAt(handle, 6, 100), readAt(handle, 1, 2), handle.size()]), ['gh', 'bc', 8]);
    equal(await handle.read(2, array, 1, 3), 3);
    equalBytes(array, utf8('.cde..'));
    equal(
      [await handle.read(8, array), await handle.read(2 ** 40, array), await handle.read(0, array, 0, 0)],
      [-1, -1, 0],
    );
    equal(await handle.read(0, new Buffer(), 2 ** 50), 8);
    await handle.close();
  },

  async 'openReadWrite creates a missing file, and keeps any other'({ fs, at, text }) {
    await (await fs.openReadWrite(at('new'), { mustCreate: true })).close();
    await fs.write(at('old'), 'abcdef');
    const handle = await fs.openReadWrite(at('old'), { mustExist: true });
    const buffer = new Buffer().writeUtf8('XYZ');
    await handle.write(1, buffer, 2);
    await handle.write(5, utf8('1234'), 1, 2);
    await handle.flush();
    equal([await text('new'), await text('old'), buffer.readUtf8()], ['', 'aXYde23', 'Z']);
    await handle.close();
  },

  async 'a gap, and what resize adds, is zeros, even where bytes once stood'({ fs, at, text }) {
    const handle = await fs.openReadWrite(at('file'));
    await handle.write(2, utf8('abcdef'));
    await handle.resize(4);
    await handle.resize(6);
    await handle.write(7, utf8('z'));
    await handle.write(100, new Uint8Array(0));
    equal([await handle.size(), await readAt(handle, 0, 100)], [8, '\0\0ab\0\0\0z']);
    await handle.close();
    equal(await text('file'), '\0\0ab\0\0\0z');
  },

  async 'writes and cuts across chunk edges match a plain array'({ fs, at }) {
    const model = new Uint8Array(1_500_000);
    const handle = await fs.openReadWrite(at('file'));
    const writes = [
      [65_530, 20],
      [262_140, 1_100_000],
      [0, 65_536],
      [524_287, 2],
      [1_499_999, 1],
    ];
    for (const [fileOffset, byteCount] of writes) {
      model.set(pattern(byteCount, fileOffset), fileOffset);
      await handle.write(fileOffset, pattern(byteCount, fileOffset));
    }
    await handle.resize(600_001);
    await handle.resize(model.length);
    model.fill(0, 600_001);
    const bytes = new Uint8Array(model.length).fill(1);
    equal(await handle.read(0, bytes), model.length);
    equalBytes(bytes, model);
    await handle.close();
    equalBytes(await bytesOf(fs, at('file')), model);
  },

  async 'calls that nobody awaits land in call order'({ fs, at, text }) {
    const handle = await fs.openReadWrite(at('file'));
    const array = utf8('abcdef');
    void handle.write(0, array);
    void handle.resize(4);
    void handle.write(1, array.fill(88), 0, 2);
    const reading = readAt(handle, 0, 10);
    void handle.write(0, utf8('!'));
    await handle.close();
    equal([await reading, await text('file')], ['aXXd', '!XXd']);
  },

  async 'a source can be repositioned, also from its end'({ fs, at }) {
    const bytes = pattern(400_000);
    await fs.write(at('file'), bytes);
    const handle = await fs.openReadOnly(at('file'));
    const source = handle.source(10);
    equal(await handle.position(source), 10);
    for (const fileOffset of [10, 20, 3, 300_000, 399_996, 0]) {
      await handle.reposition(source, fileOffset);
      equalBytes(await source.readByteArray(4), bytes.subarray(fileOffset, fileOffset + 4));
      equal([await handle.position(source), await source.exhausted()], [fileOffset + 4, fileOffset === 399_996]);
    }
    await source.skip(200_000);
    equal(await handle.position(source), 200_004);
    await source.close();
    await handle.close();
  },

  async 'a repositioned source sees what its handle wrote'({ fs, at }) {
    await fs.write(at('file'), 'abcdef');
    const handle = await fs.openReadWrite(at('file'));
    const source = handle.source();
    equal(await source.readUtf8(1), 'a');
    await handle.write(3, utf8('X'));
    await handle.reposition(source, 2);
    equal(await source.readUtf8(), 'cXef');
    await source.close();
    await handle.close();
  },

  async 'a sink can be repositioned, in call order with its writes'({ fs, at, text }) {
    const handle = await fs.openReadWrite(at('file'));
    const sink = handle.sink(1);
    await sink.writeUtf8('abcdef');
    const position = handle.position(sink);
    const moved = handle.reposition(sink, 2);
    await sink.writeUtf8('XY');
    await moved;
    equal([await position, await handle.position(sink)], [7, 4]);
    await sink.close();
    await finish(handle.appendingSink(), '!');
    await handle.close();
    equal(await text('file'), '\0aXYdef!');
  },

  async 'streams outlive their handle, and what is closed has been written'({ fs, at, text }) {
    const handle = await fs.openReadWrite(at('file'));
    await handle.write(0, utf8('abc'));
    const [source, sink] = [handle.source(), handle.sink(3)];
    await handle.close();
    equal(await text('file'), 'abc');
    await finish(sink, 'def');
    equal([await text('file'), await source.readUtf8()], ['abcdef', 'abcdef']);
    await source.close();
  },

  async 'a handle refuses misuse, and takes no bytes then'({ fs, at, text }) {
    await fs.write(at('file'), 'abc');
    const buffer = new Buffer().writeUtf8('xyz');
    const reader = await fs.openReadOnly(at('file'));
    await fails(reader.write(0, buffer), 'INVALID_STATE');
    await fails(reader.resize(0), 'INVALID_STATE');
    await fails(() => reader.sink(), 'INVALID_STATE');
    await reader.close();
    const handle = await fs.openReadWrite(at('file'));
    for (const fileOffset of [-1, 0.5, 2 ** 53 - 2]) await fails(handle.write(fileOffset, buffer), RangeError);
    await fails(handle.write(0, buffer, 4), RangeError);
    await fails(handle.write(0, 'text'), TypeError);
    await fails(handle.resize(-1), RangeError);
    await fails(handle.position(buffer), TypeError);
    await handle.close();
    await handle.close();
    for (const use of [() => handle.size(), () => handle.write(0, buffer), () => handle.source()])
      await fails(use, 'CLOSED');
    equal([reader.readWrite, handle.readWrite, buffer.size, await text('file')], [false, true, 3, 'abc']);
  },
};

const sparseFiles: Cases = {
  async 'offsets past 4 GiB work, and a skip seeks there'({ fs, at }) {
    // Reading this far would outlast any test's time limit.
    const far = 2 ** 39 + 5;
    const handle = await fs.openReadWrite(at('file'));
    await handle.write(2 ** 32 - 2, utf8('edge'));
    await handle.write(far, utf8('far'));
    equal([await readAt(handle, 2 ** 32 - 3, 6), await readAt(handle, 0, 8)], ['\0edge\0', '\0'.repeat(8)]);
    await handle.close();
    await finish(fs.appendingSink(at('file')), 'ther');
    equal((await fs.metadata(at('file'))).size, far + 7);
    equal(await fs.read(at('file'), (source) => source.skip(far - 1).then(() => source.readUtf8())), '\0farther');
  },
};

export const handleCases = { all, sparseFiles };
