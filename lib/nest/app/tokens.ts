import type { LoggingOptions } from '../../config/options/logging-options.js';
import type { LogWriter } from '../../core/writer/log-writer.js';

/** Each `forRoot` or `forRootAsync` provides this value: the options, as far as they are known. */
export const REGISTRATION = Symbol('LoggingModule registration');

/** The testing module provides a `Takeover` under this token. */
export const TAKEOVER = Symbol('LoggingModule takeover');

/** Gives the options to use in place of the app's. */
export type Takeover = (options: LoggingOptions, writer: LogWriter) => LoggingOptions;
