import { Buffer, ByteString } from 'millrace';
import { bytesOf, type Cases, type Context, equal, equalBytes, fails, finish, pattern, utf8 } from './support.js';

const BIG = 600_000;
const failure = new Error('The content failed');

/** Runs a write that must fail, over a file and as a new one, and expects no trace of either. */
async function leavesNoTrace({ fs, at, text, tree }: Context, attempt) {
  await fs.write(at('old'), 'old');
  for (const name of ['old', 'new']) await attempt(at(name));
  equal([await text('old'), await fs.exists(at('new')), await tree()], ['old', false, ['old']]);
}

export const wholeFileCases: Cases = {
  async 'write takes every kind of content'({ fs, at, text }) {
    const contents = [
      'abc',
      utf8('-abc-').subarray(1, 4),
      utf8('abc').buffer,
      ByteString.encodeUtf8('abc'),
      new Blob(['a', 'bc']),
      new Response('abc'),
      new Blob(['abc']).stream(),
      (async function* () {
        yield* [utf8('ab'), utf8('c')];
      })(),
      new Buffer().writeUtf8('abc'),
      (sink) => void sink.writeUtf8('abc'),
    ];
    for (const [index, content] of contents.entries()) {
      await fs.write(at(`${index}`), content);
      equal(await text(`${index}`), 'abc');
    }
  },

  'a function that throws leaves no trace': (context) =>
    leavesNoTrace(context, (path) => {
      const content = async (sink) => {
        await sink.write(pattern(BIG));
        await sink.flush();
        throw failure;
      };
      return fails(context.fs.write(path, content), failure);
    }),

  'a stream that fails leaves no trace': (context) =>
    leavesNoTrace(context, (path) => {
      const content = new ReadableStream({
        start: (controller) => controller.enqueue(pattern(BIG)),
        pull: (controller) => controller.error(failure),
      });
      return fails(context.fs.write(path, content), failure);
    }),

  'a response that is not ok leaves no trace': (context) =>
    leavesNoTrace(context, (path) => fails(context.fs.write(path, new Response('no', { status: 404 })), 'HTTP_STATUS')),

  'a write that is aborted by its signal leaves no trace': (context) =>
    leavesNoTrace(context, async (path) => {
      await fails(context.fs.write(path, 'new', { signal: AbortSignal.abort(failure) }), failure);
      const controller = new AbortController();
      const content = async (sink) => {
        await sink.write(pattern(BIG));
        void sink.write(pattern(BIG));
        controller.abort(failure);
        await new Promise(() => {});
      };
      await fails(context.fs.write(path, content, { signal: controller.signal }), failure);
    }),

  'an atomic sink that is aborted leaves no trace': (context) =>
    leavesNoTrace(context, async (path) => {
      const sink = await context.fs.sink(path, { atomic: true });
      await sink.write(pattern(BIG));
      await sink.abort(failure);
      await fails(sink.close(), failure);
    }),

  async 'an atomic sink shows nothing until it is closed'({ fs, at, text, tree }) {
    await fs.write(at('old'), 'old');
    const sinks = [await fs.sink(at('old'), { atomic: true }), await fs.sink(at('new'), { atomic: true })];
    for (const sink of sinks) await sink.writeUtf8('abc').then(() => sink.flush());
    equal([await text('old'), await fs.exists(at('new'))], ['old', false]);
    for (const sink of sinks) await finish(sink, 'def');
    equal([await text('old'), await text('new'), await tree()], ['abcdef', 'abcdef', ['new', 'old']]);
  },

  async 'a write that cannot start cancels its stream'({ fs, at }) {
    let onCancel;
    const cancelled = new Promise((resolve) => (onCancel = resolve));
    await fails(fs.write(at('missing/file'), new ReadableStream({ cancel: onCancel })), 'NOT_FOUND');
    equal((await cancelled).code, 'NOT_FOUND');
  },

  async 'of several writes with mustCreate, one wins'({ fs, at, text, tree }) {
    const writes = [0, 1, 2, 3, 4].map((index) => fs.write(at('file'), `${index}`, { mustCreate: true }));
    const codes = (await Promise.allSettled(writes)).map(({ reason }) => reason?.code ?? 'won');
    equal([...codes].sort(), [...Array(4).fill('ALREADY_EXISTS'), 'won']);
    equal([await text('file'), await tree()], [`${codes.indexOf('won')}`, ['file']]);
  },

  async 'mustCreate refuses a file that appears during the write'({ fs, at, text, tree }) {
    const content = async (sink) => {
      await sink.writeUtf8('slow');
      await fs.write(at('file'), 'quick');
    };
    await fails(fs.write(at('file'), content, { mustCreate: true }), 'ALREADY_EXISTS');
    equal([await text('file'), await tree()], ['quick', ['file']]);
  },

  async 'of several writes at once, one stays, whole'({ fs, at, tree }) {
    const versions = [1, 2, 3].map((seed) => pattern(BIG + seed, seed));
    await Promise.all(versions.map((bytes) => fs.write(at('file'), bytes)));
    const bytes = await bytesOf(fs, at('file'));
    equalBytes(bytes, versions[bytes.length - BIG - 1]);
    equal(await tree(), ['file']);
  },

  async 'a reader of a file that is replaced gets the old bytes or CHANGED'({ fs, at }) {
    const [before, after] = [pattern(BIG, 1), pattern(BIG, 2)];
    await fs.write(at('file'), before);
    const source = await fs.source(at('file'));
    await source.require(1);
    await fs.write(at('file'), after);
    await source.readByteArray().then(
      (bytes) => equalBytes(bytes, before),
      (error) => equal(error.code, 'CHANGED'),
    );
    await source.close();
    equalBytes(await bytesOf(fs, at('file')), after);
  },

  async 'copy makes a file of its own, and replaces one'({ fs, at, text }) {
    await fs.write(at('a'), pattern(BIG));
    await fs.write(at('b'), 'old');
    await fails(fs.copy(at('a'), at('b'), { mustCreate: true }), 'ALREADY_EXISTS');
    equal(await text('b'), 'old');
    await fs.copy(at('a'), at('b'));
    await finish(fs.sink(at('a')), 'changed');
    equalBytes(await bytesOf(fs, at('b')), pattern(BIG));
  },

  async 'a copy from a missing file or a directory creates no target'({ fs, at, base, tree }) {
    await fails(fs.copy(at('missing'), at('target')), 'NOT_FOUND');
    await fails(fs.copy(base, at('target')), 'IS_A_DIRECTORY');
    equal(await tree(), []);
  },

  async 'a copy onto itself loses nothing'({ fs, at }) {
    await fs.write(at('file'), pattern(BIG));
    await fs.copy(at('file'), at('file'));
    equalBytes(await bytesOf(fs, at('file')), pattern(BIG));
  },
};
