import { existsSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { clearInterval, setInterval } from 'node:timers';
import { pause } from '../core/process/pause.js';
import { errorCode } from './file-bytes.js';
import { isRunning, ownerId, startStampOf } from './process-identity.js';

const HEARTBEAT_MS = 2000;
/**
 * An owner that cannot be looked up, such as one on another host, counts as dead after this long
 * without a heartbeat.
 */
export const CLAIM_EXPIRY_MS = 15_000;
const MAX_ATTEMPTS = 4;

/**
 * A claim is an empty file whose name holds all the data. So it appears whole or not at all, and
 * needs no room on the disk.
 */
const CLAIM_NAME = /^owner\.([1-9]\d{0,9})\.(\w+)\.\w+\.([\w.-]*)\.lock$/;

interface Owner {
  readonly pid: number;
  readonly host: string;
}

interface Claim extends Owner {
  readonly path: string;
  readonly startStamp: string;
}

/** Thrown when a folder has a live owner. */
export class FolderInUseError extends Error {
  override readonly name = 'FolderInUseError';
  /** If so, only a missing heartbeat can show that the owner has died. */
  readonly isOnOtherHost: boolean;

  constructor(folder: string, owner: Owner) {
    super(`${folder} is in use by process ${owner.pid} on ${owner.host}; ${adviceFor(owner)}`);
    this.isOnOtherHost = owner.host !== thisHost();
  }
}

function adviceFor({ pid, host }: Owner): string {
  const useOwnFolder = 'give each process a folder of its own';
  if (host !== thisHost()) {
    return `if that one has died, its claim expires within ${CLAIM_EXPIRY_MS / 1000} seconds; if not, ${useOwnFolder}`;
  }
  return pid === process.pid
    ? 'that is this process, so close the earlier writer or app'
    : useOwnFolder;
}

/**
 * Makes one process the owner of a folder. A process writes its claim and then looks for other
 * claims, so if two race, at least one sees the other. A dead owner's claim is deleted.
 */
export class FolderLock {
  /**
   * True once the lock was released, another process deleted the claim, or the folder was removed.
   */
  lost = false;
  private readonly heartbeat = setInterval(() => this.touch(), HEARTBEAT_MS).unref();

  private constructor(private readonly path: string) {}

  /** Locks an existing folder, or throws a `FolderInUseError`. */
  static take(folder: string): FolderLock {
    const nonce = Math.random().toString(36).slice(2, 10).padEnd(8, '0');
    const id = ownerId();
    const name = `owner.${id}.${startStampOf(id)}.${nonce}.${thisHost()}.lock`;
    const path = join(folder, name);
    for (let attempt = 1; ; attempt++) {
      writeFileSync(path, '', { flag: 'wx' });
      const others = claimsIn(folder).filter((claim) => claim.path !== path);
      const liveClaim = others.find(isAlive);
      if (liveClaim === undefined) {
        for (const claim of others) rmSync(claim.path, { force: true });
        return new FolderLock(path);
      }
      rmSync(path, { force: true });
      if (attempt === MAX_ATTEMPTS) throw new FolderInUseError(folder, liveClaim);
      // The other process may have withdrawn its claim too, so try again after a random delay.
      pause(1 + Math.random() * 4 * attempt);
    }
  }

  /** Whether a live process owns the folder. Never waits. */
  static isTaken(folder: string): boolean {
    return claimsIn(folder).some(isAlive);
  }

  /** Checks on the disk whether the claim still exists. */
  isHeld(): boolean {
    this.lost ||= !existsSync(this.path);
    return !this.lost;
  }

  release(): void {
    clearInterval(this.heartbeat);
    this.lost = true;
    rmSync(this.path, { force: true });
  }

  private touch(): void {
    try {
      const now = new Date();
      utimesSync(this.path, now, now);
    } catch (error) {
      this.lost ||= errorCode(error) === 'ENOENT';
    }
  }
}

function thisHost(): string {
  return hostname()
    .replace(/[^\w.-]/g, '_')
    .slice(0, 128);
}

function claimsIn(folder: string): Claim[] {
  return readdirSync(folder).flatMap((name) => {
    const [, pid, startStamp = '', host = ''] = CLAIM_NAME.exec(name) ?? [];
    return pid === undefined
      ? []
      : [{ path: join(folder, name), pid: Number(pid), startStamp, host }];
  });
}

function isAlive({ path, pid, startStamp, host }: Claim): boolean {
  const running = host === thisHost() ? isRunning(pid, startStamp) : undefined;
  if (running !== undefined) return running;
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats !== undefined && Date.now() - stats.mtimeMs < CLAIM_EXPIRY_MS;
}
