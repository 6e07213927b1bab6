export type {
  Format,
  FormatName,
  FormatOptions,
  TemplateFormat,
  TemplateToken,
} from './options.js';
export { prettyFormat, type PrettyOptions } from './pretty/pretty.js';
export { compileTemplate, type TemplateOptions } from './template/compile.js';
