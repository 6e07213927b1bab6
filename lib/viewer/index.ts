export type { ViewerChange, ViewerEdit, ViewerLogging, ViewerState } from './api-types.js';
export { LogViewerModule } from './log-viewer.module.js';
export type { ViewerAsyncOptions, ViewerOptions, ViewerOptionsFactory } from './viewer-options.js';
