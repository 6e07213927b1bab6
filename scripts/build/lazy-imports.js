// Lets the root load code synchronously on first use. In lib, such an import ends in a comment:
//
//   import { fileType } from './file/file-type.js'; // lazy
//
// It may name only functions and types. Each function becomes a stub that loads the file and calls it.
//
// ESM has no synchronous import, so a lazy chunk is CommonJS, which every bundler and test runner can
// follow. It must not load a second copy of `core`, with its own classes and AsyncLocalStorage. So it
// is wrapped in a function, and gets its `require` from the copy of `core` that asked for it.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';

const LAZY_IMPORT = /^import \{([^}]+)\} from '([^']+)'; \/\/ lazy$/gm;

export const CORE = 'chunks/core.js';

/** The id by which a chunk's CommonJS form is required. */
const idOf = (fileName) => `./${basename(fileName, '.js')}.cjs`;

const isPackage = (id) => !id.endsWith('.js');

/** A plugin that turns lazy imports into stubs, and adds the file name of each one's chunk to `found`. */
export function stubLazyImports(found) {
  const sources = new Map();
  async function stubsFor([, names, specifier], importer) {
    const { id } = await this.resolve(specifier, importer);
    const fileName = `chunks/${basename(id, '.ts')}.js`;
    if ((sources.get(fileName) ?? id) !== id) this.error(`${id} needs a name of its own`);
    if (!sources.has(fileName)) this.emitFile({ type: 'chunk', id, fileName });
    sources.set(fileName, id);
    found.add(fileName);
    const source = readFileSync(id, 'utf8');
    return names
      .split(',')
      .map((name) => name.trim())
      .filter((name) => name !== '' && !name.startsWith('type '))
      .map((name) => {
        if (!new RegExp(`^export function ${name}\\b`, 'm').test(source)) {
          this.error(`${importer} imports ${name} lazily, but only a function can be`);
        }
        return `function ${name}(...args) { return loadLazy('${idOf(fileName)}').${name}(...args); }`;
      });
  }
  return {
    name: 'stub-lazy-imports',
    transform: {
      filter: { code: '// lazy' },
      async handler(code, importer) {
        for (const match of code.matchAll(LAZY_IMPORT)) {
          const stubs = await stubsFor.call(this, match, importer);
          code = code.replace(match[0], stubs.join('\n'));
        }
        return code;
      },
    },
  };
}

/**
 * Returns the code of `core` with the function `loadLazy`. Lazy chunks get from it what it exports,
 * and also the packages that it imports. So they see the same rxjs, and the same `node:timers` under
 * a test's fake timers, as if they had imported them.
 */
export function withOwnLoader(core, lazyChunks) {
  const [, exported] = /^export \{([^}]+)\};$/m.exec(core.code);
  const imports = [];
  const packages = core.imports.filter(isPackage).map((id, index) => {
    const getters = namesImportedFrom(id, lazyChunks).map((name) => {
      imports.push(`import { ${name} as ${name}$lazy${index} } from '${id}';`);
      return `get ${name}() { return ${name}$lazy${index}; }`;
    });
    return `'${id}': { ${getters} }`;
  });
  return `import NodeModule from 'node:module';
    import { createLoader } from './lazy.cjs';
    ${imports.join('\n')}
    export const loadLazy = createLoader(NodeModule, () => ({
      '${idOf(CORE)}': { loadLazy, ${exported.replace(/(\S+) as ([\w$]+)/g, '$2: $1')} },
      ${packages},
    }));
    ${core.code}`;
}

function namesImportedFrom(id, chunks) {
  const statement = new RegExp(`^import (.+) from "${id}";$`, 'gm');
  const names = chunks.flatMap(({ fileName, code }) =>
    [...code.matchAll(statement)].flatMap(([, clause]) => {
      if (!clause.startsWith('{')) throw new Error(`${fileName} must import from ${id} by name`);
      return clause
        .slice(1, -1)
        .split(',')
        .map((item) => item.trim().split(' ')[0]);
    }),
  );
  return [...new Set(names)];
}

/** Returns the code of another chunk, with an import of `loadLazy` if it calls that. */
export function withLoaderImport({ fileName, code }) {
  const core = fileName.startsWith('chunks/') ? './core.js' : `./${CORE}`;
  return code.includes('loadLazy(') ? `import { loadLazy } from '${core}';\n${code}` : code;
}

/** What a subpath imports in place of a lazy chunk, so that the two share one copy of its code. */
export function standInFor({ fileName, exports }) {
  return { fileName, code: `export const { ${exports} } = loadLazy('${idOf(fileName)}');` };
}

/** The file of a lazy chunk, from its code as CommonJS. */
export function wrapLazyChunk(code, buildId) {
  return `exports.buildId = "${buildId}";\nexports.run = function (exports, require) {\n${code}\n};\n`;
}

/** The text of `lazy.cjs`. Each `require` in it is written out, so that bundlers find it. */
export function loaderFile(lazyChunks, core, buildId) {
  const table = (ids, pathOf) =>
    ids.map((id) => `\t"${id}": () => require("${pathOf(id)}"),`).join('\n');
  const chunkIds = lazyChunks.map(({ fileName }) => idOf(fileName));
  const packages = new Set(lazyChunks.flatMap(({ imports }) => imports).filter(isPackage));
  for (const id of core.imports) packages.delete(id);
  return `"use strict";
const chunks = {
${table(chunkIds, (id) => id.replace('./', './lazy/'))}
};
const packages = {
${table([...packages].sort(), (id) => id)}
};
function loadPackage(id, NodeModule) {
	try {
		return packages[id]();
	} catch (error) {
		// An app that is bundled as ESM may have no require.
		if (!id.startsWith("node:")) throw error;
		return NodeModule.createRequire(process.execPath)(id);
	}
}
function loadChunk(id, load) {
	const chunkExports = {};
	try {
		const chunk = chunks[id]();
		if (chunk.buildId !== "${buildId}") throw new Error("it is not from the version that is running");
		chunk.run(chunkExports, load);
	} catch (cause) {
		throw new Error(\`nestjs-logwright could not load its file \${id.slice(2)}: \${cause.message}\`, { cause });
	}
	return chunkExports;
}
exports.createLoader = (NodeModule, fromCore) => {
	let loaded;
	return function load(id) {
		loaded ??= fromCore();
		return loaded[id] ??= id in packages ? loadPackage(id, NodeModule) : loadChunk(id, load);
	};
};
`;
}
