import type { Properties } from '../core/entry/entry.js';
import { osAccount } from '../core/process/os-account.js';
import type { ContextProvider } from '../core/scope/context-provider.js';

/**
 * A context provider that adds `osAccount` and `nodeVersion`. Its name in options is `'process'`.
 */
export class ProcessContext implements ContextProvider {
  provide(): Properties {
    return { osAccount: osAccount(), nodeVersion: process.version };
  }
}
