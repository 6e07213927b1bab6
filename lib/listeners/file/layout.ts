import { readFileSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { syncFolder, writeSynced } from '../../store/folder-sync.js';

/** How a log lies on the disk: as one file, or as a document beside the file that holds its entries. */
export interface Layout {
  /** What is added to a log's path to name the file that is appended to. */
  readonly dataSuffix: string;
  /** Writes the document at `path`, unless it is there. With `fsync`, it waits for the disk. */
  writeDocument?(path: string, fsync: boolean): void;
  /** What stands round the entries in a compressed archive, which is always one file. */
  readonly opening: string;
  readonly closing: string;
  /** What to do with the half line that a crash left: end it, or cut it off. */
  readonly tornLine: 'end' | 'cut';
}

/** One file of lines. */
export const PLAIN_LAYOUT: Layout = { dataSuffix: '', opening: '', closing: '', tornLine: 'end' };

const DATA_SUFFIX = '.entries';
const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
const ROOT = '<log version="1">\n';
const BEFORE_NAME = `${DECLARATION}<!DOCTYPE log [<!ENTITY entries SYSTEM "`;
const AFTER_NAME = `">]>\n${ROOT}&entries;</log>\n`;
const LONGEST_DOCUMENT = 4096;

/** A small document whose one entity is the file of entries, so that appending never rewrites. */
export const XML_LAYOUT: Layout = {
  dataSuffix: DATA_SUFFIX,
  opening: `${DECLARATION}${ROOT}`,
  closing: '</log>\n',
  // Half an element would make the whole document unreadable.
  tornLine: 'cut',
  writeDocument(path, fsync) {
    const wanted = `${BEFORE_NAME}${encodeURIComponent(basename(path) + DATA_SUFFIX)}${AFTER_NAME}`;
    const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    const found =
      size === 0 ? '' : size > LONGEST_DOCUMENT ? undefined : readFileSync(path, 'utf8');
    if (found === wanted) return;
    if (found === undefined || !(wanted.startsWith(found) || isRenamedDocument(found))) {
      throw new Error(`${path} holds ${describe(found)}; move it away`);
    }
    writeSynced(path, wanted, fsync);
    if (fsync) syncFolder(dirname(path));
  },
};

function describe(text = ''): string {
  const version = /<log version="([2-9]|[1-9]\d{1,8})"/.exec(text)?.[1];
  return version === undefined
    ? 'something other than a version 1 XML log'
    : `an XML log of format version ${version}, but this release writes version 1`;
}

function isRenamedDocument(text: string): boolean {
  return text.startsWith(BEFORE_NAME) && text.endsWith(AFTER_NAME);
}
