import { hostname, networkInterfaces } from 'node:os';
import { basename } from 'node:path';
import { osAccount } from '../../context/providers.js';
import type { Formatter } from '../../core/entry/entry.js';

/** Reads a value from the system once. That may fail, as in a container with no network. */
function systemValue(ask: () => string | undefined, ofProcess: boolean): Formatter {
  const host = hostname();
  let text = '';
  try {
    text = ask() ?? '';
  } catch {
    // The token is then empty, like any other value that an entry lacks.
  }
  // An entry from another machine or process must not show the values of this one.
  return (entry) => (entry.host === host && (!ofProcess || entry.pid === process.pid) ? text : '');
}

/** The machine's first external address, IPv4 if it has one, or else the loopback address. */
export function machineIpAddress(): Formatter {
  return systemValue(() => {
    const outside = Object.values(networkInterfaces())
      .flat()
      .filter((each) => each && !each.internal);
    return (outside.find((each) => each?.family === 'IPv4') ?? outside[0])?.address ?? '127.0.0.1';
  }, false);
}

/** The account that the process runs as. */
export function userName(): Formatter {
  return systemValue(osAccount, true);
}

/** The process's title, without a folder. */
export function processName(): Formatter {
  return systemValue(() => basename(process.title), true);
}
