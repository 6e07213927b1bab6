import { CallStackContext } from './call-stack-context.js';
import { ProcessContext } from './process-context.js';
import { RequestContext } from './request-context.js';
import { UserContext } from './user-context.js';

/** The built-in context providers. */
export type ProviderName = 'request' | 'user' | 'process' | 'callStack';

/** The built-in context providers, by the names that let a file use them. */
export const NAMED_PROVIDERS: Readonly<Record<ProviderName, new () => object>> = {
  request: RequestContext,
  user: UserContext,
  process: ProcessContext,
  callStack: CallStackContext,
};
