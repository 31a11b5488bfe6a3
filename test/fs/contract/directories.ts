import { type Cases, collect, equal, fails } from './support.js';

export const directoryCases: Cases = {
  async 'createDirectory keeps what is there, and fails only with mustCreate'({ fs, at, tree }) {
    await fs.createDirectory(at('a'), { mustCreate: true });
    await fs.write(at('a/file'), '');
    await fs.createDirectory(at('a'));
    await fails(fs.createDirectory(at('a'), { mustCreate: true }), 'ALREADY_EXISTS');
    await fails(fs.createDirectory(at('a/file')), 'ALREADY_EXISTS');
    equal(await tree(), ['a', 'a/file']);
  },

  async 'createDirectories makes the missing parents, also beside another caller'({ fs, at, tree }) {
    await Promise.all([fs.createDirectories(at('a/b/c')), fs.createDirectories(at('a/b/d'), { mustCreate: true })]);
    await fs.createDirectories(at('a/b'));
    await fails(fs.createDirectories(at('a/b'), { mustCreate: true }), 'ALREADY_EXISTS');
    await fs.write(at('file'), '');
    await fails(fs.createDirectories(at('file')), 'ALREADY_EXISTS');
    await fails(fs.createDirectories(at('file/a/b')), 'NOT_A_DIRECTORY');
    equal(await tree(), ['a', 'a/b', 'a/b/c', 'a/b/d', 'file']);
  },

  async 'list is sorted, holds only children, and starts with its argument'({ fs, at, base }) {
    await fs.createDirectories(at('a/inner'));
    for (const name of ['b', 'a.txt', 'C', '10', '9', 'a0']) await fs.write(at(name), '');
    equal(await fs.list(base), ['10', '9', 'C', 'a', 'a.txt', 'a0', 'b'].map(at));
    equal(await fs.list(at('a/../a')), [at('a/../a/inner')]);
    equal(await fs.listOrNull(at('a/inner')), []);
    await fails(fs.list(at('b')), 'NOT_A_DIRECTORY');
    equal([await fs.listOrNull(at('b')), await fs.listOrNull(at('missing'))], [null, null]);
  },

  async 'listRecursively is lazy, and gives parents first'({ fs, at, base }) {
    for (const name of ['a/b', 'c', 'd']) await fs.createDirectories(at(name));
    const paths = fs.listRecursively(base);
    equal((await paths.next()).value, at('a'));
    await fs.write(at('c/late'), '');
    equal(await collect(paths), ['a/b', 'c', 'c/late', 'd'].map(at));
    await fails(collect(fs.listRecursively(at('missing'))), 'NOT_FOUND');
  },

  async 'dots step up from a directory that exists'({ fs, at, base, text }) {
    await fs.createDirectories(at('a/b'));
    await fs.write(at('a/b/../../file'), 'abc');
    equal([await text('file'), await fs.canonicalize(at('a/b/../..'))], ['abc', base]);
    equal(await fs.canonicalize(at('a/../file')), at('file'));
    await fails(fs.source(at('missing/../file')), 'NOT_FOUND');
    await fails(fs.source(at('file/../file')), 'NOT_A_DIRECTORY');
  },

  async 'delete removes a file or an empty directory'({ fs, at, tree }) {
    await fs.createDirectory(at('a'));
    await fs.write(at('a/file'), 'abc');
    await fails(fs.delete(at('a')), 'NOT_EMPTY');
    await fails(fs.delete(at('a/..')), 'INVALID_PATH');
    await fs.delete(at('a/file/under'));
    await fs.delete(at('a/file'), { mustExist: true });
    await fs.delete(at('a'));
    await fs.delete(at('a'));
    await fs.delete(at('a/file'));
    equal(await tree(), []);
  },

  async 'deleteRecursively removes a wide tree, and nothing beside it'({ fs, at, tree }) {
    await fs.createDirectories(at('a/b/c'));
    await Promise.all(Array.from({ length: 70 }, (_, index) => fs.createDirectory(at(`a/${index}`))));
    for (const name of ['a/b/c/file', 'a/file', 'a.txt', 'ab']) await fs.write(at(name), '');
    equal((await tree()).length, 77);
    for (const name of ['a', 'a', 'ab']) await fs.deleteRecursively(at(name));
    equal(await tree(), ['a.txt']);
  },

  async 'deleteRecursively refuses a path that ends in dots, before it deletes anything'({ fs, at, tree }) {
    await fs.createDirectories(at('a/b'));
    await fails(fs.deleteRecursively(at('a/b/..')), 'INVALID_PATH');
    equal(await tree(), ['a', 'a/b']);
  },

  async 'atomicMove renames a file, replaces one, and does nothing onto itself'({ fs, at, text, tree }) {
    await fs.createDirectory(at('directory'));
    await fs.write(at('a'), 'moved');
    await fs.write(at('directory/c'), 'is replaced');
    await fs.atomicMove(at('a'), at('b'));
    await fs.atomicMove(at('b'), at('directory/c'));
    await fs.atomicMove(at('directory/c'), at('directory/../directory/c'));
    await fs.atomicMove(at('directory'), at('directory'));
    equal([await text('directory/c'), await tree()], ['moved', ['directory', 'directory/c']]);
  },

  async 'an atomicMove that is refused changes nothing'({ fs, at, text, tree }) {
    await fs.createDirectories(at('directory/inner'));
    await fs.write(at('file'), 'abc');
    await fails(fs.atomicMove(at('missing'), at('file')), 'NOT_FOUND');
    await fails(fs.atomicMove(at('missing'), at('missing')), 'NOT_FOUND');
    await fails(fs.atomicMove(at('file'), at('missing/file')), 'NOT_FOUND');
    await fails(fs.atomicMove(at('file'), at('directory/inner')), 'IS_A_DIRECTORY');
    await fails(fs.atomicMove(at('directory'), at('file')), 'NOT_A_DIRECTORY');
    await fails(fs.atomicMove(at('directory'), at('directory/inner/deeper')), 'INVALID_PATH');
    equal([await text('file'), await tree()], ['abc', ['directory', 'directory/inner', 'file']]);
  },

  async 'atomicMove moves a directory with all in it, or is UNSUPPORTED'({ fs, at, text, tree, can }) {
    await fs.createDirectories(at('a/b'));
    await fs.write(at('a/b/file'), 'abc');
    if (!can.directoryMoves) {
      await fails(fs.atomicMove(at('a'), at('c')), 'UNSUPPORTED');
      return equal(await tree(), ['a', 'a/b', 'a/b/file']);
    }
    await fs.createDirectories(at('full/empty'));
    await fs.atomicMove(at('a'), at('c'));
    await fails(fs.atomicMove(at('c'), at('full')), 'NOT_EMPTY');
    await fs.atomicMove(at('c/b'), at('full/empty'));
    equal([await text('full/empty/file'), await tree()], ['abc', ['c', 'full', 'full/empty', 'full/empty/file']]);
  },
};
