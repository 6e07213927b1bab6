export type { PresetName } from './core/capture/secrets/presets/names.js';
export type { EntryQuery } from './core/entry/entry-query.js';
export type {
  EntryInit,
  Filter,
  Formatter,
  LogEntry,
  LogError,
  LogValue,
  Properties,
} from './core/entry/entry.js';
export type {
  AnyCase,
  Level,
  LevelAlias,
  LevelName,
  Threshold,
  ThresholdName,
} from './core/entry/levels.js';
export type { Instrument } from './core/process/instruments.js';
export type { FilterOption, FilterSpec, OneOrMany } from './core/routing/filters.js';
export type { LeftOutCounts } from './core/routing/left-out-counts.js';
export type { Explanation } from './core/routing/router.js';
export type { ContextProvider, ProviderContext } from './core/scope/context-provider.js';
export type {
  BridgedSpan,
  Inbound,
  Outbound,
  SpanBridge,
  SpanContext,
  SpanDetails,
  SpanOutcome,
} from './core/scope/span-bridge.js';
export type { FlushResult, Listener, ListenerStats } from './core/sinks/listener.js';
export type { LazyProperties, LevelMethods } from './core/writer/level-methods.js';
export { LogWriter } from './core/writer/log-writer.js';
export { Log } from './core/writer/log.js';
export type { ClassFormatter } from './core/capture/capture-rules.js';
export { type AxiosLike, propagateAxios, propagateFetch } from './tracing/propagate.js';
export type { TraceHeaders } from './tracing/trace-context.js';
export { type ScopeOptions, Tracer } from './tracing/tracer.js';

export * from './config/index.js';
export {
  CallStackContext,
  ProcessContext,
  type ProviderName,
  RequestContext,
  UserContext,
} from './context/providers.js';
export * from './delivery/index.js';
export * from './formatters/index.js';
export * from './listeners/index.js';
export * from './nest/index.js';
