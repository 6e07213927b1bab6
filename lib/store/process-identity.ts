import { readFileSync, readlinkSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { errorCode } from './file-bytes.js';

/** The start stamp of a process on a system that does not provide one. */
const UNKNOWN = 'unknown';

/**
 * Returns a text that distinguishes a process from every other one with the same pid. On Linux, it
 * is the boot id and the clock tick at which the process started. A zombie process gets `ended`.
 */
export function startStampOf(pid: number): string {
  try {
    const stat = readFileSync(`/proc/${pid === process.pid ? 'self' : pid}/stat`, 'latin1');
    // The command's name, in brackets, may itself hold spaces and brackets.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    if (fields[0] === 'Z') return 'ended';
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').slice(0, 8);
    return `${boot}t${fields[19]}`;
  } catch {
    return UNKNOWN;
  }
}

/**
 * The id under which this thread claims a folder. On Linux a thread has an id of its own that can be
 * looked up like a pid, so the claim of a terminated worker ends with it.
 */
export function ownerId(): number {
  try {
    const [pid, , thread] = readlinkSync('/proc/thread-self').split('/');
    return isMainThread || Number(pid) !== process.pid ? process.pid : Number(thread);
  } catch {
    return process.pid;
  }
}

/**
 * Whether the process with this pid and start stamp still runs on this machine. Returns undefined
 * if the pid exists but a stamp is unknown.
 */
export function isRunning(pid: number, startStamp: string): boolean | undefined {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (errorCode(error) !== 'EPERM') return false;
  }
  const actual = startStampOf(pid);
  return actual === UNKNOWN || startStamp === UNKNOWN ? undefined : actual === startStamp;
}
