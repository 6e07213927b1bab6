export {
  LoggingOptionsError,
  type OptionsProblem,
  type SettingPath,
} from '../schema/options-error.js';
export type { Duration, Size } from '../schema/units.js';
export { createLogWriter } from './create-log-writer.js';
export type { HoldOptions, WatchOptions } from './options/activity-options.js';
export type { LimitOptions, RedactOptions } from './options/capture-options.js';
export type {
  ConditionOptions,
  CustomFilterTypes,
  FilterFactory,
  FilterSetting,
} from './options/filter-options.js';
export type {
  CustomListenerTypes,
  ListenerClass,
  ListenerFactory,
  ListenerOptions,
} from './options/listener-options.js';
export type {
  ContextProviderOption,
  LoggingOptions,
  OptionsInForce,
  SourceOptions,
  SpecialSourcesOptions,
} from './options/logging-options.js';
export type { NestOptions } from './options/nest-options.js';
export type { ByType } from './options/typed-settings.js';
export type { SampleOptions, ThrottleOptions } from './options/volume-options.js';
