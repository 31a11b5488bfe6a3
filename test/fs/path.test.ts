import { posix } from 'node:path';
import fc from 'fast-check';
import { toPath } from 'millrace/fs';
import { expect, test } from 'vitest';

test.each([
  ['', '.', '.', '.', null],
  ['/', '/', '/', '', null],
  ['//a/./b//', '/a/b', '/a/b', 'b', '/a'],
  ['a', 'a', 'a', 'a', '.'],
  ['..', '..', '..', '..', null],
  ['a/..', 'a/..', '.', '..', null],
  ['a/../..', 'a/../..', '..', '..', null],
  ['/a/..', '/a/..', '/', '..', null],
  ['/../a', '/a', '/a', 'a', '/'],
  ['C:\\a/...', 'C:\\a/...', 'C:\\a/...', '...', 'C:\\a'],
])('%j parses as %j and normalises to %j', (text, parsed, normalized, name, parent) => {
  const path = toPath(text);
  const found = [path, path.normalized(), toPath(text, { normalize: true }), path.name, path.parent];
  expect(JSON.parse(JSON.stringify(found))).toEqual([parsed, normalized, normalized, name, parent]);
});

test('roots', () => {
  const facts = ({ isAbsolute, isRelative, isRoot, root }) => [isAbsolute, isRelative, isRoot, root && String(root)];
  expect(facts(toPath('/'))).toEqual([true, false, true, '/']);
  expect(facts(toPath('/a'))).toEqual([true, false, false, '/']);
  expect(facts(toPath('.'))).toEqual([false, true, false, null]);
});

test('an absolute child replaces the base, and dots stay unless normalised', () => {
  expect(String(toPath('/base').resolve('/home'))).toBe('/home');
  expect(String(toPath('/base').resolve('../a'))).toBe('/base/../a');
  expect(String(toPath('/base').resolve('../a', { normalize: true }))).toBe('/a');
});

test('startsWith goes by whole names, and sees through dots', () => {
  const pairs = [
    ['/a/b', '/a'],
    ['/a', '/a'],
    ['a', '.'],
    ['/ab', '/a'],
    ['/a/../b', '/a'],
    ['../..', '..'],
    ['a', '/'],
  ];
  expect(pairs.map(([path, base]) => toPath(path).startsWith(base))).toEqual([
    true,
    true,
    true,
    ...Array(4).fill(false),
  ]);
});

test('paths compare by their text, and cannot be changed', () => {
  expect(['a/', 'b', 'B'].map((other) => toPath('a').compareTo(other))).toEqual([0, -1, 1]);
  expect([toPath('a').equals('./a'), toPath('a').equals('b/../a')]).toEqual([true, false]);
  expect(() => toPath('a').segments.push('b')).toThrow(TypeError);
});

test('what is not a path, or has no relative form, is refused', () => {
  expect(() => toPath(new URL('file:///a'))).toThrow(TypeError);
  expect(() => toPath('a').resolve('b\0')).toThrow(RangeError);
  expect(() => toPath('/a').relativeTo('a')).toThrow(RangeError);
  expect(() => toPath('a').relativeTo('..')).toThrow(RangeError);
});

test('paths agree with node:path', () => {
  const text = fc
    .array(fc.constantFrom('a', 'b', '', '.', '..', '...', '😀'), { maxLength: 6 })
    .map((names) => names.join('/'));
  const normalize = (path) => posix.normalize(path).replace(/(?<=.)\/$/, '');
  const property = fc.property(text, text, (one, other) => {
    expect(String(toPath(one).normalized())).toBe(normalize(one));
    expect(toPath(String(toPath(one)))).toEqual(toPath(one));
    expect(String(toPath(`/${one}`).resolve(other, { normalize: true }))).toBe(posix.resolve(`/${one}`, other));
    const relative = posix.relative(`/${one}`, `/${other}`);
    expect(String(toPath(`/${other}`).relativeTo(`/${one}`))).toBe(relative || '.');
    expect(toPath(`/${other}`).startsWith(`/${one}`)).toBe(relative.split('/')[0] !== '..');
  });
  fc.assert(property, { numRuns: 300 });
});
