import { readFileSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { syncFolder, writeSynced } from '../../store/folder-sync.js';

/** How a log is stored: as one file, or as a document next to a file that holds the entries. */
export interface Layout {
  /** Added to the log's path to name the file that holds the entries. */
  readonly dataSuffix: string;
  /** Writes the document at `path`, unless it exists. With `fsync`, it waits for the disk. */
  writeDocument?(path: string, fsync: boolean): void;
  /** The text before and after the entries in a compressed archive, which is always one file. */
  readonly opening: string;
  readonly closing: string;
  /** What to do with the half line that a crash left: end it, or cut it off. */
  readonly partialLine: 'end' | 'cut';
}

/** One file of lines. */
export const PLAIN_LAYOUT: Layout = {
  dataSuffix: '',
  opening: '',
  closing: '',
  partialLine: 'end',
};

const DATA_SUFFIX = '.entries';
const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
const ROOT = '<log version="1">\n';
const BEFORE_NAME = `${DECLARATION}<!DOCTYPE log [<!ENTITY entries SYSTEM "`;
const AFTER_NAME = `">]>\n${ROOT}&entries;</log>\n`;
const MAX_DOCUMENT_SIZE = 4096;

/** A small document includes the file of entries as an entity, so an append rewrites nothing. */
export const XML_LAYOUT: Layout = {
  dataSuffix: DATA_SUFFIX,
  opening: `${DECLARATION}${ROOT}`,
  closing: '</log>\n',
  // Half an element would make the whole document unreadable.
  partialLine: 'cut',
  writeDocument(path, fsync) {
    const wanted = `${BEFORE_NAME}${encodeURIComponent(basename(path) + DATA_SUFFIX)}${AFTER_NAME}`;
    const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    const found =
      size === 0 ? '' : size > MAX_DOCUMENT_SIZE ? undefined : readFileSync(path, 'utf8');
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
