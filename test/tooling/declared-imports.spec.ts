import { expect, test } from '@jest/globals';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BUNDLED, DECLARED, packageOf } from '../../scripts/build/imports.js';
import { root } from '../support/child.js';

/** Peers that lib uses without importing them: Nest loads the first, and users pass in the second. */
const HANDED_TO_US = ['reflect-metadata', 'avsc'];

const IMPORT = /^(?:import |(?:import|export|\}).*? from )'([^']+)';$|\bimport\('([^']+)'\)/gm;

const imported = new Set(
  readdirSync(join(root, 'lib'), { recursive: true, encoding: 'utf8' })
    .filter((file) => /\.ts$/.test(file))
    .flatMap((file) => [...readFileSync(join(root, 'lib', file), 'utf8').matchAll(IMPORT)])
    .map((match) => match[1] ?? match[2])
    .filter((specifier) => !/^(\.|node:)/.test(specifier))
    .map(packageOf),
);

test('every package that lib imports is a dependency, a peer, or bundled', () => {
  expect([...imported].filter((name) => ![...DECLARED, ...BUNDLED].includes(name))).toEqual([]);
});

test('users are not made to install a package that lib does not import', () => {
  const unused = [...DECLARED, ...BUNDLED].filter((name) => !imported.has(name));
  expect(unused.filter((name) => !HANDED_TO_US.includes(name))).toEqual([]);
});

test.each([
  '.',
  'bench',
  'test/libraries',
  'test/package/users/nest11',
  'test/package/users/nest12',
])('the lock file in %s names no registry, so it works with any', (folder) => {
  expect(readFileSync(join(root, folder, 'package-lock.json'), 'utf8')).not.toContain(
    '"resolved": "http',
  );
});
