import { CallStackContext } from './call-stack-context.js';
import { ProcessContext } from './process-context.js';
import { RequestContext } from './request-context.js';
import { UserContext } from './user-context.js';

/** The name of a built-in context provider, for use in options and config files. */
export type ProviderName = 'request' | 'user' | 'process' | 'callStack';

export const NAMED_PROVIDERS: Readonly<Record<ProviderName, new () => object>> = {
  request: RequestContext,
  user: UserContext,
  process: ProcessContext,
  callStack: CallStackContext,
};
