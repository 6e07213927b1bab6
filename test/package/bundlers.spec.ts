import { expect, test } from '@jest/globals';
import { buildSync } from 'esbuild';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readJsonLines, tempFolder } from '../support/temp.js';
import { expectEverything } from './support/expect-everything.js';
import { inProject, node, workFolder } from './support/users.js';

/** What Nest loads only if it is installed, and every bundled Nest app leaves out. */
const LEFT_OUT = [
  '@nestjs/microservices',
  '@nestjs/platform-express',
  '@nestjs/websockets',
  'class-transformer',
  'class-validator',
];

/** Runs the bundle in `folder`, where no node_modules is in reach. */
async function expectConfigured(folder: string, file: string) {
  expect(readdirSync(folder).sort()).toEqual(['logging.yaml', file]);
  expect((await node(20, folder, file)).stderr).toBe('');
  expect(readJsonLines(join(folder, 'configured.log'))).toContainEqual(
    expect.objectContaining({
      level: 'debug',
      message: 'from one file',
      service: 'shop',
      activityId: expect.any(String),
    }),
  );
}

test.each([
  [11, 'cjs', 'main.cjs'],
  [12, 'esm', 'main.mjs'],
] as const)(
  'a minified esbuild bundle of a Nest %i app, as %s, reads its YAML settings and logs',
  async (nest, format, file) => {
    const folder = workFolder();
    // In an ESM bundle, any CommonJS dependency needs a `require` for Node's own modules.
    const shim = `import { createRequire as makeRequire } from 'node:module';
      const require = makeRequire(import.meta.url);`;
    const { warnings } = buildSync({
      entryPoints: [inProject(nest, format, 'dist/configured.js')],
      outfile: join(folder, file),
      bundle: true,
      minify: true,
      keepNames: true,
      platform: 'node',
      format,
      external: LEFT_OUT,
      banner: { js: format === 'esm' ? shim : '' },
      logLevel: 'silent',
    });
    expect(warnings.filter(({ location }) => location?.file.includes('logwright/'))).toEqual([]);
    await expectConfigured(folder, file);
  },
);

test('an ESM bundle that has no require still gets every destination', async () => {
  const folder = tempFolder();
  buildSync({
    entryPoints: [inProject(12, 'esm/dist/everything.js')],
    outfile: join(folder, 'main.mjs'),
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: LEFT_OUT,
    logLevel: 'silent',
  });
  // As on Node 20.15 and earlier.
  const oldNode = ['--import', 'data:text/javascript,delete process.getBuiltinModule'];
  expectEverything(await node(20, folder, ...oldNode, 'main.mjs'));
});

test('a webpack bundle reads its YAML settings and logs', async () => {
  const folder = workFolder();
  const config = {
    mode: 'none',
    target: 'node20',
    entry: inProject(11, 'cjs/dist/configured.js'),
    output: { path: folder, filename: 'main.cjs', asyncChunks: false },
  };
  const script = `require('webpack')({
    ...${JSON.stringify(config)},
    externals: ({ request }, done) =>
      done(null, ${JSON.stringify(LEFT_OUT)}.some((name) => request.startsWith(name)) ? 'commonjs ' + request : undefined),
  }, (error, stats) => {
    if (error) throw error;
    const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
    console.log(JSON.stringify([...errors, ...warnings.filter((each) => /logwright\\//.test(each.moduleName))]));
  })`;
  expect(JSON.parse((await node(20, inProject(12), '-e', script)).stdout)).toEqual([]);
  await expectConfigured(folder, 'main.cjs');
});
