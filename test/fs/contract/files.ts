import { FileSystemError } from 'millrace/fs';
import { bytesOf, type Cases, equal, equalBytes, fails, finish, pattern } from './support.js';

export const fileCases: Cases = {
  async 'files of many sizes read back as written'({ fs, at }) {
    for (const size of [0, 1, 8192, 65535, 65536, 65537, 262144, 262145, 1_400_001]) {
      await fs.write(at('file'), pattern(size, size));
      equal((await fs.metadata(at('file'))).size, size);
      equalBytes(await bytesOf(fs, at('file')), pattern(size, size));
    }
  },

  async 'a path may be a string'({ fs, base, text }) {
    await fs.write(`${base}//./file/`, 'abc');
    equal(await text('file'), 'abc');
  },

  async 'a bad path or option is a rejection, and changes nothing'({ fs, at, text, tree }) {
    await fs.write(at('file'), 'old');
    for (const name of ['canonicalize', 'metadataOrNull', 'list', 'source', 'sink', 'appendingSink', 'delete']) {
      await fails(fs[name](7), TypeError);
      await fails(fs[name](`${at('a')}\0b`), RangeError);
    }
    await fails(fs.write(at('file'), 7), TypeError);
    await fails(fs.read(at('file'), 'reader'), TypeError);
    await fails(fs.openReadWrite(at('new'), { mustCreate: true, mustExist: true }), RangeError);
    const options = { timeoutMillis: -1 };
    await fails(fs.sink(at('file'), options), RangeError);
    await fails(fs.appendingSink(at('new'), options), RangeError);
    await fails(fs.source(at('file'), options), RangeError);
    await fails(
      fs.read(at('file'), () => {}, options),
      RangeError,
    );
    await fails(fs.write(at('file'), 'new', options), RangeError);
    equal([await tree(), await text('file')], [['file'], 'old']);
  },

  async 'a missing file is NOT_FOUND, and the error names it'({ fs, at, tree }) {
    for (const name of ['source', 'openReadOnly', 'metadata', 'canonicalize', 'list']) {
      const error = await fails(fs[name](at('missing')), 'NOT_FOUND');
      equal([error instanceof FileSystemError, error.path, /missing/.test(error.message)], [true, at('missing'), true]);
    }
    for (const name of ['appendingSink', 'openReadWrite', 'delete', 'deleteRecursively']) {
      await fails(fs[name](at('missing'), { mustExist: true }), 'NOT_FOUND');
    }
    equal([await fs.metadataOrNull(at('missing')), await fs.exists(at('missing/a')), await tree()], [null, false, []]);
  },

  async 'nothing is created under a missing parent, or under a file'({ fs, at, tree }) {
    await fs.write(at('file'), '');
    for (const [path, code] of [
      [at('missing/a'), 'NOT_FOUND'],
      [at('file/a'), 'NOT_A_DIRECTORY'],
    ]) {
      for (const name of ['source', 'sink', 'appendingSink', 'openReadOnly', 'openReadWrite', 'createDirectory']) {
        await fails(fs[name](path), code);
      }
      await fails(fs.write(path, 'abc'), code);
      equal(await fs.metadataOrNull(path), null);
    }
    equal(await tree(), ['file']);
  },

  async 'a directory cannot be opened as a file'({ fs, at, tree }) {
    await fs.createDirectory(at('directory'));
    for (const name of ['source', 'sink', 'appendingSink', 'openReadOnly', 'openReadWrite']) {
      await fails(fs[name](at('directory')), 'IS_A_DIRECTORY');
    }
    await fails(fs.write(at('directory'), 'abc'), 'IS_A_DIRECTORY');
    equal(await tree(), ['directory']);
  },

  async 'metadata describes files and directories'({ fs, at, base }) {
    await fs.write(at('file'), 'héllo');
    const kind = (found) => [found.isRegularFile, found.isDirectory, found.symlinkTarget, found.size];
    const file = await fs.metadata(at('file'));
    equal(kind(file), [true, false, null, 6]);
    equal(kind(await fs.metadata(base)), [false, true, null, null]);
    equal(Math.abs(file.lastModifiedAtMillis - Date.now()) < 3_600_000, true);
  },

  async 'a sink empties the file at once, and each flush shows'({ fs, at, text }) {
    await fs.write(at('file'), 'a long old text');
    const sink = await fs.sink(at('file'));
    equal((await fs.metadata(at('file'))).size, 0);
    await sink.writeUtf8('abc');
    await sink.flush();
    equal(await text('file'), 'abc');
    await finish(sink, 'def');
    equal(await text('file'), 'abcdef');
    await sink.close();
    await fails(sink.writeUtf8('x'), 'CLOSED');
  },

  async 'mustCreate refuses what exists, and leaves it'({ fs, at, text }) {
    await finish(fs.sink(at('file'), { mustCreate: true }), 'old');
    await fails(fs.sink(at('file'), { mustCreate: true }), 'ALREADY_EXISTS');
    await fails(fs.openReadWrite(at('file'), { mustCreate: true }), 'ALREADY_EXISTS');
    await fails(fs.write(at('file'), 'new', { mustCreate: true }), 'ALREADY_EXISTS');
    equal(await text('file'), 'old');
  },

  async 'an appending sink creates the file, then adds to it'({ fs, at, text }) {
    await finish(fs.appendingSink(at('file')), '');
    equal(await text('file'), '');
    await finish(fs.appendingSink(at('file')), 'abc');
    await finish(fs.appendingSink(at('file'), { mustExist: true }), 'x'.repeat(300_000));
    await finish(fs.appendingSink(at('file')), 'def');
    equal(await text('file'), `abc${'x'.repeat(300_000)}def`);
  },

  async 'appends at the same time lose nothing'({ fs, at, text, can }) {
    await fs.write(at('log'), '');
    const lines = Array.from({ length: 8 }, (_, index) => `line ${index}`);
    const outcomes = await Promise.allSettled(lines.map((line) => finish(fs.appendingSink(at('log')), `${line}\n`)));
    for (const { status, reason } of outcomes) {
      if (status === 'rejected' && (can.concurrentAppends || !['BUSY', 'CHANGED'].includes(reason.code))) throw reason;
    }
    const written = lines.filter((_, index) => outcomes[index].status === 'fulfilled');
    equal((await text('log')).trimEnd().split('\n').sort(), written);
  },

  async 'a skip on a source lands on the right byte'({ fs, at }) {
    const bytes = pattern(700_000);
    await fs.write(at('file'), bytes);
    const source = await fs.source(at('file'));
    let position = 0;
    for (const distance of [0, 5, 65_530, 400_000, 1]) {
      await source.skip(distance);
      position += distance + 4;
      equalBytes(await source.readByteArray(4), bytes.subarray(position - 4, position));
    }
    await fails(source.skip(bytes.length), 'EOF');
    equal(await source.exhausted(), true);
    await source.close();
    await fails(source.readByte(), 'CLOSED');
  },

  async 'read gives the result of its function, and closes the source'({ fs, at }) {
    await fs.write(at('file'), 'abc');
    const failure = new Error('The reader failed');
    const sources = [];
    equal(await fs.read(at('file'), (source) => (sources.push(source), source.readUtf8(2))), 'ab');
    await fails(
      fs.read(at('file'), (source) => (sources.push(source), Promise.reject(failure))),
      failure,
    );
    for (const source of sources) await fails(source.readByte(), 'CLOSED');
  },

  async 'a signal cancels a source'({ fs, at }) {
    await fs.write(at('file'), 'abc');
    const controller = new AbortController();
    const source = await fs.source(at('file'), { signal: controller.signal });
    controller.abort();
    await fails(source.readUtf8(), controller.signal.reason);
  },

  async 'a sink whose deadline has passed neither empties a file nor creates one'({ fs, at, text }) {
    await fs.write(at('old'), 'old');
    await fails(fs.sink(at('old'), { deadlineAtMillis: 1 }), 'TIMEOUT');
    await fails(fs.appendingSink(at('new'), { deadlineAtMillis: 1 }), 'TIMEOUT');
    equal([await text('old'), await fs.exists(at('new'))], ['old', false]);
  },

  async 'an array may be changed once it is written or read'({ fs, at }) {
    const bytes = pattern(300_000);
    await fs.write(at('file'), bytes);
    bytes.fill(0);
    (await bytesOf(fs, at('file'))).fill(0);
    equalBytes(await bytesOf(fs, at('file')), pattern(300_000));
  },

  async 'odd names are ordinary names'({ fs, at, base, text }) {
    const names = [
      '__proto__',
      'constructor',
      '😀',
      ' a b ',
      '...',
      '.hidden',
      'a:b*?"<>|',
      'a\nb',
      '%2F',
      '-r',
      '-r.crswap',
      '\uffff',
    ];
    names.push('x'.repeat(255), 'é'.repeat(127));
    for (const name of names) await fs.write(at(name), name);
    equal(
      (await fs.list(base)).map((path) => path.name),
      names.sort(),
    );
    for (const name of names) equal(await text(name), name);
    equal(await fs.exists(at('toString')), false);
  },

  async 'a backslash is part of a name, or is UNSUPPORTED'({ fs, at, tree, can }) {
    await fs.createDirectory(at('a'));
    const writing = fs.write(at('a\\b'), 'abc');
    await (can.backslashNames ? writing : fails(writing, 'UNSUPPORTED'));
    equal(await tree(), can.backslashNames ? ['a', 'a\\b'] : ['a']);
  },
};
