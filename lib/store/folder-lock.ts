import { existsSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { clearInterval, setInterval } from 'node:timers';
import { pause } from '../core/process/pause.js';
import { errorCode } from './file-bytes.js';
import { birthOf, isRunning, ownerId } from './process-identity.js';

const HEARTBEAT_MS = 2000;
/** An owner that cannot be looked up, such as one on another host, is dead after this silence. */
export const SILENCE_MS = 15_000;
const ATTEMPTS = 4;

/** All is in the name, so a claim appears whole or not at all, and needs no room on the disk. */
const CLAIM = /^owner\.([1-9]\d{0,9})\.(\w+)\.\w+\.([\w.-]*)\.lock$/;

interface Owner {
  readonly pid: number;
  readonly host: string;
}

interface Claim extends Owner {
  readonly path: string;
  readonly birth: string;
}

/** Thrown when a folder has a live owner. */
export class FolderInUseError extends Error {
  override readonly name = 'FolderInUseError';
  /** Then nothing but its silence can tell whether the owner has died. */
  readonly isOnOtherHost: boolean;

  constructor(folder: string, owner: Owner) {
    super(`${folder} is in use by process ${owner.pid} on ${owner.host}; ${adviceOn(owner)}`);
    this.isOnOtherHost = owner.host !== thisHost();
  }
}

function adviceOn({ pid, host }: Owner): string {
  const apart = 'give each process a folder of its own';
  if (host !== thisHost()) {
    return `if that one has died, its claim expires within ${SILENCE_MS / 1000} seconds; if not, ${apart}`;
  }
  return pid === process.pid ? 'that is this process, so close the earlier writer or app' : apart;
}

/**
 * Makes one process the owner of a folder. A contender puts down its claim and then looks for
 * others, so of two that race at least one sees the other. A dead owner's claim is swept away.
 */
export class FolderLock {
  /** True once another process has taken this owner for dead, or the folder was removed. */
  lost = false;
  private readonly heartbeat = setInterval(() => this.beat(), HEARTBEAT_MS).unref();

  private constructor(private readonly path: string) {}

  /** Takes an existing folder, or throws a `FolderInUseError`. */
  static take(folder: string): FolderLock {
    const nonce = Math.random().toString(36).slice(2, 10).padEnd(8, '0');
    const id = ownerId();
    const name = `owner.${id}.${birthOf(id)}.${nonce}.${thisHost()}.lock`;
    const path = join(folder, name);
    for (let attempt = 1; ; attempt++) {
      writeFileSync(path, '', { flag: 'wx' });
      const others = claimsIn(folder).filter((claim) => claim.path !== path);
      const rival = others.find(isAlive);
      if (rival === undefined) {
        for (const claim of others) rmSync(claim.path, { force: true });
        return new FolderLock(path);
      }
      rmSync(path, { force: true });
      if (attempt === ATTEMPTS) throw new FolderInUseError(folder, rival);
      // The rival may be a contender that has stepped back too.
      pause(1 + Math.random() * 4 * attempt);
    }
  }

  /** Whether a live process owns the folder. Never waits. */
  static isTaken(folder: string): boolean {
    return claimsIn(folder).some(isAlive);
  }

  /** Looks whether the claim still stands. */
  isHeld(): boolean {
    this.lost ||= !existsSync(this.path);
    return !this.lost;
  }

  release(): void {
    clearInterval(this.heartbeat);
    this.lost = true;
    rmSync(this.path, { force: true });
  }

  private beat(): void {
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
    const [, pid, birth = '', host = ''] = CLAIM.exec(name) ?? [];
    return pid === undefined ? [] : [{ path: join(folder, name), pid: Number(pid), birth, host }];
  });
}

function isAlive({ path, pid, birth, host }: Claim): boolean {
  const running = host === thisHost() ? isRunning(pid, birth) : undefined;
  if (running !== undefined) return running;
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats !== undefined && Date.now() - stats.mtimeMs < SILENCE_MS;
}
