export { CallStackContext } from './call-stack-context.js';
export { ProcessContext } from './process-context.js';
export { RequestContext } from './request-context.js';
export { UserContext } from './user-context.js';
export type { ProviderName } from './provider-names.js';
