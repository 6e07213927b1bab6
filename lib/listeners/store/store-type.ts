import {
  fsyncField,
  type FsyncOptions,
  openAtPath,
  syncField,
  type SyncOptions,
} from '../../delivery/text/options.js';
import { optional } from '../../schema/field.js';
import { size } from '../../schema/quantities.js';
import { type Size, sizeText } from '../../schema/units.js';
import { text } from '../../schema/values.js';
import { type ListenerType, localType } from '../listener-type.js';
import { StoreSink } from './store-sink.js';

/** The settings of `{ type: 'store' }`. */
export interface StoreListenerOptions extends SyncOptions, FsyncOptions {
  /** The folder of the store. Only one process can write to it at a time. */
  path: string;
  /** The disk space that it may use. Default: 100MB. */
  maxSize?: Size;
}

const DEFAULT_MAX_SIZE = 100 * 1024 * 1024;

/** Keeps the newest entries in a folder of bounded size. */
export function storeType(): ListenerType {
  return localType({
    fields: () => ({
      path: text(),
      maxSize: optional(
        size({ min: 1024 }),
        `The disk space that it may use. Default: ${sizeText(DEFAULT_MAX_SIZE)}.`,
      ),
      sync: syncField(),
      fsync: fsyncField(),
    }),
    create: ({ path, maxSize = DEFAULT_MAX_SIZE, sync, fsync }, context) =>
      openAtPath(path, (folder) => new StoreSink({ path: folder, maxSize, sync, fsync }, context)),
    update: (sink, next, previous) =>
      next.path === previous.path && next.sync === previous.sync && next.fsync === previous.fsync
        ? () => sink.resize(next.maxSize ?? DEFAULT_MAX_SIZE)
        : undefined,
  });
}
