import { compileTemplate } from './template/compile.js'; // lazy

export type {
  Format,
  FormatName,
  FormatOptions,
  TemplateFormat,
  TemplateToken,
} from './options.js';
export { prettyFormat, type PrettyOptions } from './pretty/pretty.js';
export type { TemplateOptions } from './template/compile.js';
export { compileTemplate };
