import type { CanActivate, FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { IncomingHttpHeaders } from 'node:http';
import type { LogEntry, Properties } from '../core/entry/entry.js';
import type { OneOrMany } from '../core/routing/filters.js';
import type { Duration, Size } from '../schema/units.js';

/** The request that a batch came in. */
export interface CollectorContext {
  /** Express's or Fastify's request, with whatever a guard has put on it. */
  readonly request: unknown;
  readonly headers: IncomingHttpHeaders;
  /** The client's address, by the app's own setting for trusting proxies. */
  readonly address: string | undefined;
}

/** The settings of a collector. One of `token`, `guard` and `allowAnonymous` is needed. */
export interface CollectorOptions {
  /** Under the app's global prefix. Default: `logs`. */
  path?: string;
  /** What senders give as `Authorization: Bearer`. Name two while you replace one. */
  token?: OneOrMany<string>;
  /** Asked before the body is read. With a token too, both must pass. */
  guard?: Type<CanActivate> | CanActivate;
  /** Lets anybody who can reach the path write to the log. */
  allowAnonymous?: boolean;
  /** The largest body, as sent and once inflated. Default: 4 MiB. */
  maxBodySize?: Size;
  /** What each sender may send. Default: 1,000 requests a second. */
  rateLimit?:
    | false
    | {
        requests?: number;
        per?: Duration;
        /** Tells senders apart. Default: by address. */
        sender?: (context: CollectorContext) => string;
      };
  /** How many ids are remembered, at least, for dropping repeats. Default: 100,000. */
  remember?: number;
  /** How long a request may take, from its first byte to the end of `ingest`. Default: 30 s. */
  timeout?: Duration;
  /**
   * Turns a parsed line of another shape into an entry's fields, or gives `undefined` to leave it
   * out. If it throws, the line is rejected. It may be async.
   */
  translate?: (data: unknown, context: CollectorContext) => unknown;
  /** Gives properties to add to an entry. They win over the sender's. */
  enrich?: (
    entry: LogEntry,
    context: CollectorContext,
  ) => Properties | undefined | Promise<Properties | undefined>;
}

/** A class that makes a collector's options. */
export interface CollectorOptionsFactory {
  createCollectorOptions(): CollectorOptions | Promise<CollectorOptions>;
}

/** Where `forRootAsync` gets its options: one of `useFactory`, `useClass` and `useExisting`. */
export interface CollectorAsyncOptions extends Pick<ModuleMetadata, 'imports'> {
  useFactory?: (...dependencies: never[]) => CollectorOptions | Promise<CollectorOptions>;
  inject?: FactoryProvider['inject'];
  useClass?: Type<CollectorOptionsFactory>;
  useExisting?: Type<CollectorOptionsFactory>;
}
