import { stat } from 'node:fs';
import { readFileBytes } from './file-text.js';

const POLL_MS = 500;
/** New content must stay the same for this long, so that a half-written file is not loaded. */
const SETTLE_MS = 100;
/** Some file systems have timestamps this coarse, so a recent one may hide a second write. */
const TIMESTAMP_PRECISION_MS = 2500;

/** Receives the changes of a watched file. */
export interface FileObserver {
  /** If it throws, `failed` is called. */
  changed(bytes: Buffer): void;
  failed(error: unknown): void;
}

/** The result of reading the file. */
type Content = Buffer | Error;

/**
 * Calls `observer` each time the content at `path` changes, starting from `bytes`. Returns a
 * function that stops watching. Its timers do not keep the process alive.
 *
 * It polls the path, because `fs.watch` would follow one inode. With polling, an editor's rename, a
 * swapped symlink at any level, a replaced folder and a network mount all look the same.
 */
export function watchFile(
  path: string,
  name: string,
  bytes: Buffer,
  observer: FileObserver,
): () => void {
  let known: Content = bytes;
  /** New content that has been seen once, and is reported if the next read finds it too. */
  let candidate: Content | undefined;
  /**
   * The file's `stat` when `known` was last confirmed, if its timestamp was old enough to trust.
   */
  let trustedIdentity: string | undefined;
  let timer: NodeJS.Timeout | undefined;

  const compare = (): void => {
    const content = read(path, name);
    if (isSame(content, known)) {
      candidate = undefined;
    } else if (candidate === undefined || !isSame(content, candidate)) {
      candidate = content;
    } else {
      [known, candidate] = [content, undefined];
      notify(observer, content);
    }
  };
  const poll = (): void =>
    stat(path, (error, stats) => {
      if (timer === undefined) return;
      const identity = error
        ? undefined
        : [stats.dev, stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
      if (identity === undefined || identity !== trustedIdentity) compare();
      const isOld = !error && Math.abs(Date.now() - stats.ctimeMs) > TIMESTAMP_PRECISION_MS;
      // A read that failed may succeed later with no change to the file, as when descriptors ran
      // out.
      trustedIdentity =
        isOld && candidate === undefined && Buffer.isBuffer(known) ? identity : undefined;
      timer &&= setTimeout(poll, candidate ? SETTLE_MS : POLL_MS).unref();
    });

  timer = setTimeout(poll, POLL_MS).unref();
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}

function read(path: string, name: string): Content {
  try {
    return readFileBytes(path, name);
  } catch (error) {
    return error as Error;
  }
}

function isSame(left: Content, right: Content): boolean {
  if (Buffer.isBuffer(left)) return Buffer.isBuffer(right) && left.equals(right);
  return !Buffer.isBuffer(right) && left.message === right.message;
}

function notify(observer: FileObserver, content: Content): void {
  try {
    if (Buffer.isBuffer(content)) observer.changed(content);
    else observer.failed(content);
  } catch (error) {
    observer.failed(error);
  }
}
