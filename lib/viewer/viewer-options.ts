import type { CanActivate, FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { OneOrMany } from '../core/routing/filters.js';
import type { Size } from '../schema/units.js';

/**
 * The settings of the viewer. One of `token`, `guard` and `loopbackOnly` is needed; all that are
 * set must pass.
 */
export interface ViewerOptions {
  /** The page's path, under the app's global prefix. Default: `logwright`. */
  path?: string;
  /**
   * The token that the page asks for and sends as a bearer token. List two while you replace one.
   */
  token?: OneOrMany<string>;
  /** A Nest guard, which runs for each request to the API. */
  guard?: Type<CanActivate> | CanActivate;
  /** Answers only requests made on this machine, with no proxy between. Default: `false`. */
  loopbackOnly?: boolean;
  /** Lets whoever has access switch logging, change levels and watch users. Default: read-only. */
  control?: boolean;
  /** How many of the newest entries are kept. Default: 10,000. */
  maxEntries?: number;
  /** The limit for the size of their messages, properties and errors. Default: 16 MiB. */
  maxSize?: Size;
}

/** A class that makes the viewer's options. */
export interface ViewerOptionsFactory {
  createViewerOptions(): ViewerOptions | Promise<ViewerOptions>;
}

/** Where `forRootAsync` gets its options: one of `useFactory`, `useClass` and `useExisting`. */
export interface ViewerAsyncOptions extends Pick<ModuleMetadata, 'imports'> {
  useFactory?: (...dependencies: never[]) => ViewerOptions | Promise<ViewerOptions>;
  inject?: FactoryProvider['inject'];
  useClass?: Type<ViewerOptionsFactory>;
  useExisting?: Type<ViewerOptionsFactory>;
}
