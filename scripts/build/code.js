import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { rolldown } from 'rolldown';
import { BUNDLED, isExternal, packageOf } from './imports.js';
import {
  CORE,
  loaderFile,
  standInFor,
  stubLazyImports,
  withLoaderImport,
  withOwnLoader,
  wrapLazyChunk,
} from './lazy-imports.js';

/** The bundler's helpers. They are a few lines, so each chunk gets a copy and no file is needed. */
const RUNTIME = 'chunks/rolldown-runtime.js';

/** Importing one of Node's modules has no effect of its own, so an unused import can go. */
const treeshake = { moduleSideEffects: (id) => !id.startsWith('node:') };

/** Builds `entries` as ESM and CommonJS, and `commands` as ESM. */
export async function buildCode(entries, commands) {
  await buildLibrary(entries);
  // Apart, since the root's chunks and rxjs would double the time that a command takes to start.
  for (const chunk of await bundle(commands, { prefix: 'cli-' })) write(chunk.fileName, chunk.code);
}

async function buildLibrary(entries) {
  const lazyEntries = new Set();
  const output = await bundle(entries, {
    plugins: [stubLazyImports(lazyEntries)],
    groups: [{ name: rootChunks(resolve(entries.index)) }],
  });
  const chunks = new Map(output.map((chunk) => [chunk.fileName, chunk]));
  const importsOf = (fileName) => chunks.get(fileName)?.imports ?? [];
  const core = chunks.get(CORE);
  const runtime = chunks.get(RUNTIME);
  const lazy = [...reachable(lazyEntries, importsOf)]
    .map((fileName) => chunks.get(fileName))
    .filter((chunk) => chunk && chunk !== core && chunk !== runtime);
  const eager = output.filter((chunk) => chunk !== runtime && !lazy.includes(chunk));
  const shared = lazy.filter(({ fileName }) =>
    eager.some((each) => each.imports.includes(fileName)),
  );
  const buildId = createHash('sha256')
    .update(output.map(({ code }) => code).join())
    .digest('hex')
    .slice(0, 16);

  for (const chunk of lazy) {
    const { fileName, imports } = chunk;
    const nest = imports.find((id) => id.startsWith('@nestjs/'));
    if (nest)
      throw new Error(`${fileName} loads lazily, so it cannot import ${nest}, which is ESM`);
    const commonJs = await convert(withLoaderImport(chunk), 'cjs', runtime);
    write(`chunks/lazy/${basename(fileName, '.js')}.cjs`, wrapLazyChunk(commonJs, buildId));
  }
  write('chunks/lazy.cjs', loaderFile(lazy, core, buildId));

  for (const chunk of [...eager, ...shared.map(standInFor)]) {
    const code = chunk === core ? withOwnLoader(core, lazy) : withLoaderImport(chunk);
    write(chunk.fileName, await convert(code, 'esm', runtime));
    write(chunk.fileName.replace(/js$/, 'cjs'), await convert(code, 'cjs', runtime));
  }
}

/** Returns the chunks of `input` as ESM. */
async function bundle(input, { plugins = [], groups = [], prefix = '' }) {
  const build = await rolldown({
    input,
    platform: 'node',
    external: isExternal,
    // The `main` of jsonc-parser is UMD, whose imports no bundler can follow.
    resolve: { mainFields: ['module', 'main'] },
    preserveEntrySignatures: 'allow-extension',
    transform: { target: 'node20' },
    treeshake,
    checks: { pluginTimings: false },
    plugins: [...plugins, refuseUndeclared()],
  });
  const { output } = await build.generate({
    entryFileNames: '[name].js',
    chunkFileNames: `chunks/${prefix}[name].js`,
    // Nothing is minified or renamed, so a stack trace reads like the source.
    keepNames: true,
    minifyInternalExports: false,
    comments: { jsdoc: false },
    codeSplitting: { groups },
  });
  await build.close();
  return output;
}

/** Returns the final code of a chunk. Both formats come from the same chunks, so their names agree. */
async function convert(code, format, runtime) {
  const sources = { chunk: code, runtime: runtime?.code };
  const resolveId = (id, importer) => {
    if (importer === undefined) return 'chunk';
    if (basename(id) === basename(RUNTIME)) return 'runtime';
    return { id: format === 'cjs' ? id.replace(/^(\..*)\.js$/, '$1.cjs') : id, external: true };
  };
  const build = await rolldown({
    input: 'chunk',
    treeshake,
    platform: 'node',
    plugins: [{ name: 'one-chunk', resolveId, load: (id) => sources[id] }],
  });
  const { output } = await build.generate({
    format,
    exports: 'named',
    strict: format === 'cjs',
    // Plain properties, which a test can spy on, in place of getters.
    externalLiveBindings: false,
    // A plain jest run cannot evaluate `import()`.
    dynamicImportInCjs: false,
  });
  await build.close();
  return output[0].code;
}

/**
 * Each file costs start-up time, so all that the root imports goes into two: `nest`, and `core`,
 * which most subpaths share without loading Nest.
 */
function rootChunks(root) {
  let fromRoot;
  return (id, graph) => {
    const importsOf = (each) => graph.getModuleInfo(each)?.importedIds ?? [];
    fromRoot ??= reachable([root], importsOf);
    if (id === root || !fromRoot.has(id)) return null;
    const needsNest = [...reachable([id], importsOf)].some((each) => each.startsWith('@nestjs/'));
    return needsNest ? 'nest' : 'core';
  };
}

/** `starts` and all that they import statically, at any depth. */
function reachable(starts, importsOf) {
  const found = new Set(starts);
  for (const id of found) for (const imported of importsOf(id)) found.add(imported);
  return found;
}

/** Left alone, the bundler would copy any development dependency into the package. */
function refuseUndeclared() {
  return {
    name: 'refuse-undeclared',
    resolveId: {
      filter: { id: /^[@a-z]/ },
      handler(specifier, importer) {
        if (importer === undefined || BUNDLED.includes(packageOf(specifier))) return null;
        return this.error(`${importer} imports ${specifier}, which package.json does not declare`);
      },
    },
  };
}

/**
 * Writes a file of dist as ASCII. One character beyond Latin-1 makes V8 keep a whole file at two bytes
 * a character, and decoding and parsing it then take about a tenth longer. The escape means the same in
 * strings, templates and regular expressions; only text under `String.raw` must be ASCII already.
 */
function write(fileName, code) {
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const path = join('dist', fileName);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, code.replace(/[\x80-\uffff]/g, escape));
}
