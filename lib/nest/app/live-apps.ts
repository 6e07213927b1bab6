import type { ContextProviderOption } from '../../config/options/logging-options.js';
import type { ContextProvider } from '../../core/scope/context-provider.js';
import type { LogWriter } from '../../core/writer/log-writer.js';
import type { Pipeline } from '../../core/writer/pipeline.js';
import type { EntryPointSettings } from '../entry-points/entry-point-settings.js';

/** A Nest app, as decorators, entry points and the logger bridge know it. */
export interface App {
  readonly writer: LogWriter;
  /** Follows each change of the writer's options. */
  readonly settings: EntryPointSettings;
  readonly hooks: { reportUnhookedMessage(): void };
  /** Whether Nest's `Logger` goes to this app's writer. */
  readonly usesNestLogger: boolean;
  /** Whether the app's injector made `instance`. */
  ownsInstance(instance: object): boolean;
  /** Whether one of the app's modules has `type` as a provider. */
  declares(type: object): boolean;
  /** Makes ready what `@LogContext` was given. */
  contextProviders(options: readonly ContextProviderOption[]): readonly ContextProvider[];
  /** Nest has reported that the app cannot start. Tells whether a console will show the report. */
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

/** Lets go of an app that has closed. Its scopes that are still open keep finding it. */
export function removeApp(app: App): void {
  if (live.includes(app)) live.splice(live.indexOf(app), 1);
}

/** The app of a writer. One made by `createLogWriter` has none. */
export function appOf(pipeline: Pipeline): App | undefined {
  return byPipeline.get(pipeline);
}

/** The live app that made `instance`. */
export function ownerOf(instance: unknown): App | undefined {
  if (typeof instance !== 'object' || instance === null) return undefined;
  return live.findLast((app) => app.ownsInstance(instance));
}
