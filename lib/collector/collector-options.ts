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
  /** The path that accepts `POST`, under the app's global prefix. Default: `logs`. */
  path?: string;
  /** The token that senders pass as `Authorization: Bearer`. List two while you replace one. */
  token?: OneOrMany<string>;
  /** A Nest guard, which runs before the body is read. With a token too, both must pass. */
  guard?: Type<CanActivate> | CanActivate;
  /** Lets anybody who can reach the path write to the log. Default: `false`. */
  allowAnonymous?: boolean;
  /** The largest body, as sent and once inflated. Default: 4 MiB. */
  maxBodySize?: Size;
  /** The limit for each sender, or `false` for none. Default: 1,000 requests a second. */
  rateLimit?:
    | false
    | {
        /** How many requests a sender may make in each period. Default: 1,000. */
        requests?: number;
        /** The length of the period. Default: 1 s. */
        per?: Duration;
        /** Returns the name of a request's sender. Default: its address. */
        sender?: (context: CollectorContext) => string;
      };
  /** How many ids are remembered, at least, for dropping repeats. Default: 100,000. */
  remember?: number;
  /** How long a request may take, from its first byte to the end of `ingest`. Default: 30 s. */
  timeout?: Duration;
  /**
   * Turns a parsed line of another shape into an entry's fields, or returns `undefined` to skip the
   * line. If it throws, the line is rejected. It may be async.
   */
  translate?: (data: unknown, context: CollectorContext) => unknown;
  /** Returns properties to add to an entry. They replace the sender's of the same name. */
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
