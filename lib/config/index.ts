export type {
  ByType,
  ConditionOptions,
  CustomFilterTypes,
  CustomListenerTypes,
  FilterSetting,
  ListenerClass,
  ListenerFactory,
  ListenerOptions,
} from './options/listener-options.js';
export type {
  ContextProviderOption,
  FilterFactory,
  HoldOptions,
  LimitOptions,
  LoggingOptions,
  OptionsInForce,
  RedactOptions,
  SourceOptions,
  SpecialSourcesOptions,
  WatchOptions,
} from './options/logging-options.js';
export type { Duration, Size } from '../schema/units.js';
export { createLogWriter } from './create-log-writer.js';
export {
  LoggingOptionsError,
  type OptionsProblem,
  type SettingPath,
} from '../schema/options-error.js';
export type { NestOptions } from './options/nest-options.js';
