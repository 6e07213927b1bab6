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

/** Gives `core` the function `loadLazy`, and imports it into each other chunk that calls it. */
export function withLoader({ fileName, code }) {
  if (fileName === CORE) {
    const [, names] = /^export \{([^}]+)\};$/m.exec(code);
    return `import { createLoader } from './lazy.cjs';
      const loadLazy = createLoader(() => ({ ${names.replace(/(\S+) as ([\w$]+)/g, '$2: $1')} }));
      export { loadLazy };
      ${code}`;
  }
  const core = fileName.startsWith('chunks/') ? './core.js' : `./${CORE}`;
  return code.includes('loadLazy(') ? `import { loadLazy } from '${core}';\n${code}` : code;
}

/** What a subpath imports in place of a lazy chunk, so that the two share one copy of its code. */
export function standInFor({ fileName, exports }) {
  return { fileName, code: `export const { ${exports} } = loadLazy('${idOf(fileName)}');` };
}

/** The file of a lazy chunk, from its code as CommonJS. */
export function wrapLazyChunk(code) {
  return `module.exports = function (exports, require) {\n${code}\n};\n`;
}

/** The text of `lazy.cjs`, from the lazy chunks' file names and all that their code requires. */
export function loaderFile(fileNames, required) {
  const table = (ids, pathOf) =>
    ids.map((id) => `\t"${id}": () => require("${pathOf(id)}"),`).join('\n');
  const packages = [...new Set(required)].filter((id) => !id.startsWith('.')).sort();
  return `"use strict";
const chunks = {
${table(fileNames.map(idOf), (id) => id.replace('./', './lazy/'))}
};
const packages = {
${table(packages, (id) => id)}
};
function loadPackage(id) {
	try {
		return packages[id]();
	} catch (error) {
		// An app that is bundled as ESM may have no require.
		const builtIn = process.getBuiltinModule?.(id);
		if (builtIn === undefined) throw error;
		return builtIn;
	}
}
exports.createLoader = (coreExports) => {
	const loaded = new Map();
	function load(id) {
		if (!loaded.has(id)) loaded.set(id, create(id));
		return loaded.get(id);
	}
	function create(id) {
		if (id === "${idOf(CORE)}") return Object.assign(coreExports(), { loadLazy: load });
		if (id in packages) return loadPackage(id);
		const chunkExports = {};
		chunks[id]()(chunkExports, load);
		return chunkExports;
	}
	return load;
};
`;
}
