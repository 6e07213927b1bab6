import { prettyFormat } from './pretty/pretty.js'; // lazy
import { compileTemplate } from './template/compile.js'; // lazy

export type {
  Format,
  FormatName,
  FormatOptions,
  TemplateFormat,
  TemplateToken,
} from './options.js';
export type { PrettyOptions } from './pretty/pretty.js';
export type { TemplateOptions } from './template/compile.js';
export { compileTemplate, prettyFormat };
