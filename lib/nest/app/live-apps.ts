import type { ContextProviderOption } from '../../config/options/logging-options.js';
import type { ContextProvider } from '../../core/scope/context-provider.js';
import type { LogWriter } from '../../core/writer/log-writer.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import type { EntryPointSettings } from '../entry-points/entry-point-settings.js';

/** The part of `LoggingApp` that decorators, entry points and the logger bridge use. */
export interface App {
  readonly writer: LogWriter;
  /** Updated whenever the writer's options change. */
  readonly settings: EntryPointSettings;
  readonly hooks: { reportUnhookedMessage(): void };
  /** Whether Nest's `Logger` goes to this app's writer. */
  readonly usesNestLogger: boolean;
  /** Whether the app's injector made `instance`. */
  ownsInstance(instance: object): boolean;
  /** Whether one of the app's modules has `type` as a provider. */
  declares(type: object): boolean;
  /** Returns the providers for the arguments of a `@LogContext`. */
  contextProviders(options: readonly ContextProviderOption[]): readonly ContextProvider[];
  /** Called when Nest reports a failed boot. Returns whether a console will show the report. */
  handleBootFailure(): boolean;
}

const live: App[] = [];
const byPipeline = new WeakMap<Pipeline, App>();

/** The apps that have not closed, oldest first. */
export function liveApps(): readonly App[] {
  return live;
}

/** Makes `app` the newest live app. */
export function addApp(app: App): void {
  live.push(app);
  byPipeline.set(app.writer.pipeline, app);
}

/** Removes a closed app from the list. `appOf` still finds it, for scopes that are open. */
export function removeApp(app: App): void {
  if (live.includes(app)) live.splice(live.indexOf(app), 1);
}

/** Returns the app of a writer. A writer from `createLogWriter` has none. */
export function appOf(pipeline: Pipeline): App | undefined {
  return byPipeline.get(pipeline);
}

/** Returns the live app whose injector made `instance`. */
export function ownerOf(instance: unknown): App | undefined {
  if (typeof instance !== 'object' || instance === null) return undefined;
  return live.findLast((app) => app.ownsInstance(instance));
}
