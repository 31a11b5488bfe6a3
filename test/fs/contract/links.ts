import { type Cases, collect, equal, fails, finish } from './support.js';

const all: Cases = {
  async 'a link is described and not followed, or is UNSUPPORTED'({ fs, at, tree, can }) {
    if (!can.symlinks) {
      await fails(fs.createSymlink(at('link'), 'target'), 'UNSUPPORTED');
      return equal(await tree(), []);
    }
    await fs.createSymlink(at('link'), '../target');
    const { isRegularFile, isDirectory, symlinkTarget, size } = await fs.metadata(at('link'));
    equal([isRegularFile, isDirectory, symlinkTarget, size], [false, false, '../target', null]);
    equal(await fs.exists(at('link')), true);
    await fails(fs.canonicalize(at('link')), 'NOT_FOUND');
    await fails(fs.createSymlink(at('link'), 'other'), 'ALREADY_EXISTS');
    await fails(fs.createSymlink(at('missing/link'), 'other'), 'NOT_FOUND');
  },
};

const symlinks: Cases = {
  async 'links are followed, and dots step up from their target'({ fs, at, text }) {
    await fs.createDirectories(at('a/b'));
    await fs.write(at('a/file'), 'abc');
    await fs.createSymlink(at('absolute'), at('a/b'));
    await fs.createSymlink(at('a/b/relative'), '../file');
    equal([await text('absolute/relative'), await text('absolute/../file')], ['abc', 'abc']);
    equal(await fs.canonicalize(at('absolute/relative')), at('a/file'));
    equal(await fs.list(at('absolute')), [at('absolute/relative')]);
    await fs.createDirectory(at('absolute'));
    await fs.createDirectories(at('absolute/c/d'));
    equal(await fs.exists(at('a/b/c/d')), true);
  },

  async 'writes go through a link, even to a missing target, and leave it a link'({ fs, at, text }) {
    await fs.createSymlink(at('link'), 'middle');
    await fs.createSymlink(at('middle'), 'file');
    await fails(fs.write(at('link'), 'abc', { mustCreate: true }), 'ALREADY_EXISTS');
    await fs.write(at('link'), 'first');
    await fs.write(at('link'), 'abc');
    await finish(fs.appendingSink(at('link')), 'def');
    await fs.copy(at('file'), at('link'));
    equal([await text('file'), (await fs.metadata(at('link'))).symlinkTarget], ['abcdef', 'middle']);
  },

  async 'a long chain of links is followed, but not past forty'({ fs, at, text }) {
    await fs.write(at('0'), 'abc');
    for (let hop = 1; hop <= 41; hop++) await fs.createSymlink(at(`${hop}`), `${hop - 1}`);
    // macOS stops at 32.
    equal(await text('30'), 'abc');
    await fails(fs.source(at('41')), 'LINK_LOOP');
    await fails(fs.write(at('41'), ''), 'LINK_LOOP');
  },

  async 'links that form a loop are LINK_LOOP'({ fs, at }) {
    await fs.createSymlink(at('a'), 'b');
    await fs.createSymlink(at('b'), 'a');
    for (const name of ['source', 'sink', 'list', 'canonicalize']) await fails(fs[name](at('a')), 'LINK_LOOP');
    await fails(fs.write(at('a'), ''), 'LINK_LOOP');
    await fails(fs.metadataOrNull(at('a/child')), 'LINK_LOOP');
  },

  async 'moves and deletes act on a link, not on its target'({ fs, at, tree }) {
    await fs.createDirectories(at('kept/child'));
    await fs.createDirectory(at('tree'));
    for (const name of ['a', 'b', 'c']) await fs.createSymlink(at(name), at('kept'));
    await fs.atomicMove(at('a'), at('tree/link'));
    await fs.delete(at('b'));
    await fs.deleteRecursively(at('c'));
    await fs.deleteRecursively(at('tree'));
    equal(await tree(), ['kept', 'kept/child']);
  },

  async 'listRecursively enters links only if asked, and then refuses a cycle'({ fs, at, base, tree }) {
    await fs.createDirectories(at('a/child'));
    await fs.createSymlink(at('b'), 'a');
    await fs.createSymlink(at('dangling'), 'missing');
    const follow = () => collect(fs.listRecursively(base, { followSymlinks: true }));
    equal(await tree(), ['a', 'a/child', 'b', 'dangling']);
    equal(await follow(), ['a', 'a/child', 'b', 'b/child', 'dangling'].map(at));
    await fs.createSymlink(at('a/child/up'), '..');
    await fails(follow(), 'LINK_LOOP');
  },
};

export const linkCases = { all, symlinks };
