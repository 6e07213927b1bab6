import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../../support/temp.js';
import { exec, root } from './commands.js';

const home = process.env.LOGWRIGHT_USERS!;

export const tarball = join(home, 'package.tgz');

export const SUBPATHS = [
  'testing',
  'opentelemetry',
  'instruments',
  'collector',
  'viewer',
  'database',
  'email',
  'cloudevents',
  'messaging',
];

/**
 * A path in the project of a user of that Nest, which has the package installed and the app
 * compiled in `esm/dist` and `cjs/dist`. Only the user of Nest 12 has the optional peers.
 */
export function inProject(nest: number, ...path: string[]) {
  return join(home, `nest${nest}`, ...path);
}

/** Runs that major version of Node. */
export function node(major: number, cwd: string, ...args: string[]) {
  return exec(cwd, join(home, `node${major}`, 'node'), ...args);
}

/** A new folder for an app to run in, with the app's config file. */
export function workFolder() {
  const folder = tempFolder();
  copyFileSync(join(root, 'test/package/app/logging.yaml'), join(folder, 'logging.yaml'));
  return folder;
}
