import { hostname, networkInterfaces } from 'node:os';
import { basename } from 'node:path';
import { osAccount } from '../../context/providers.js';
import type { Formatter } from '../../core/entry/entry.js';

/** Asks the system once. A container may have no network to tell of. */
function fact(ask: () => string | undefined, ofProcess: boolean): Formatter {
  const host = hostname();
  let text = '';
  try {
    text = ask() ?? '';
  } catch {
    // Absent, like any other value that an entry lacks.
  }
  // An entry that was made elsewhere must not be given this machine's facts.
  return (entry) => (entry.host === host && (!ofProcess || entry.pid === process.pid) ? text : '');
}

/** The machine's first outside address, IPv4 if it has one, or else loopback. */
export function machineIpAddress(): Formatter {
  return fact(() => {
    const outside = Object.values(networkInterfaces())
      .flat()
      .filter((each) => each && !each.internal);
    return (outside.find((each) => each?.family === 'IPv4') ?? outside[0])?.address ?? '127.0.0.1';
  }, false);
}

/** The account that the process runs as. */
export function userName(): Formatter {
  return fact(osAccount, true);
}

/** The process's title, without a folder. */
export function processName(): Formatter {
  return fact(() => basename(process.title), true);
}
