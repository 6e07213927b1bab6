import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';

const manifest = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

/** Packages whose code is copied into dist, because loading them from disk would slow the start. */
export const BUNDLED = ['jsonc-parser', 'valibot'];

/** Packages that a user's installation provides. */
export const DECLARED = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

/** `@nestjs/core` for `@nestjs/core/injector`. */
export function packageOf(specifier) {
  return specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
}

/** Whether an import is left for Node to resolve at run time. */
export function isExternal(specifier) {
  return isBuiltin(specifier) || DECLARED.includes(packageOf(specifier));
}
