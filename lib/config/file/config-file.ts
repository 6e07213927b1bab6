import { invalidValue, showValue } from '../../schema/messages.js';
import {
  LoggingOptionsError,
  type OptionsProblem,
  type SettingPath,
} from '../../schema/options-error.js';
import { isBranch, keyIn, memberOf } from '../../schema/plain-data.js';
import { Document, FileSyntaxError } from './document.js';
import { decodeText } from './file-text.js';
import { parseJson } from './parse-json.js'; // lazy
import { parseYaml } from './parse-yaml.js'; // lazy

/** The top-level options that a file cannot hold. */
export const CODE_ONLY = [
  'configFile',
  'classFormatters',
  'spans',
  'listenerTypes',
  'filterTypes',
  'formats',
  'tokens',
];

/** One version of a config file: its unchecked settings, and the line of each. */
export class ConfigFile {
  readonly settings: Record<string, unknown>;
  private readonly document = new Document();

  /** Throws a `LoggingOptionsError` if the content cannot be read. */
  constructor(
    private readonly name: string,
    bytes: Buffer,
  ) {
    this.settings = this.parse(bytes);
    // `$schema` is only for editors.
    delete this.settings[keyIn(this.settings, '$schema') ?? '$schema'];
    const problems: OptionsProblem[] = CODE_ONLY.filter((key) => keyIn(this.settings, key)).map(
      (key) => ({
        path: [key],
        message: 'only code can set this; pass it in the options',
      }),
    );
    expandAll(this.settings, [], problems);
    if (problems.length > 0)
      throw new LoggingOptionsError(problems.map((each) => this.locate(each)));
  }

  /** Runs `work`, adding the file and the line to each problem with a setting that the file holds. */
  withLineNumbers<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof LoggingOptionsError)) throw error;
      const options = 'cause' in error ? { cause: error.cause } : undefined;
      throw new LoggingOptionsError(
        error.problems.map((each) => this.locate(each)),
        options,
      );
    }
  }

  private parse(bytes: Buffer): Record<string, unknown> {
    try {
      const text = decodeText(bytes);
      const isJson =
        /\.jsonc?$/i.test(this.name) || (!/\.ya?ml$/i.test(this.name) && /^\s*[{/]/.test(text));
      const value = (isJson ? parseJson : parseYaml)(text, this.document) ?? {};
      if (isBranch(value)) return value;
      throw new FileSyntaxError(
        1,
        invalidValue(
          value,
          'a set of options',
          `write it like ${isJson ? '{ "level": "info" }' : 'level: info'}`,
        ),
      );
    } catch (error) {
      if (!(error instanceof FileSyntaxError)) throw error;
      const origin = error.line === undefined ? this.name : `${this.name}:${error.line}`;
      throw new LoggingOptionsError([{ origin, path: [], message: error.message }]);
    }
  }

  /**
   * Adds the file and the line to a problem, unless the setting comes from code. A missing setting
   * gets the line of the object that lacks it, such as its listener.
   */
  private locate(problem: OptionsProblem): OptionsProblem {
    let parent: unknown = this.settings;
    let line: number | undefined;
    for (const [depth, key] of problem.path.entries()) {
      // The file may have a single value in place of a list.
      if (typeof key === 'number' && !Array.isArray(parent)) continue;
      const found = this.document.lineOf(parent, key);
      if (found === undefined && depth < 2 && isBranch(parent)) return problem;
      if (found === undefined) break;
      line = found;
      parent = memberOf(parent, String(key));
    }
    return line === undefined ? problem : { ...problem, origin: `${this.name}:${line}` };
  }
}

/** Expands the variables in every string under `parent`, in place. */
function expandAll(parent: object, path: SettingPath, problems: OptionsProblem[]): void {
  const members = parent as Record<string, unknown>;
  for (const [key, value] of Object.entries(members)) {
    const here = (): SettingPath => [...path, Array.isArray(parent) ? Number(key) : key];
    if (typeof value === 'object' && value !== null) expandAll(value, here(), problems);
    if (typeof value !== 'string' || !value.includes('${')) continue;
    try {
      // `${NAME:-}` is the way to leave a setting out while the variable is not set.
      members[key] = expandVariables(value) || (value.endsWith(':-}') ? undefined : '');
    } catch (error) {
      problems.push({ path: here(), message: (error as Error).message });
    }
  }
}

/**
 * Replaces `${NAME}` and `${NAME:-default}` from the environment, in one pass, so that a variable's
 * value is not expanded again. `$${` becomes `${`. Throws if a variable is unset and has no
 * default.
 */
function expandVariables(text: string): string {
  return text.replace(/\$\$\{|\$\{([^}]*)(\}?)/g, (whole, inner?: string, closing?: string) => {
    if (inner === undefined) return '${';
    const [, name, fallback] = (closing && /^([A-Za-z_]\w*)(?::-(.*))?$/s.exec(inner)) || [];
    if (name === undefined || fallback?.includes('${')) {
      throw new Error(
        `${showValue(whole)} is not a variable; write \${NAME} or \${NAME:-default}, or $\${ for the text \${`,
      );
    }
    const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
    if (fallback !== undefined) return value || fallback;
    if (value !== undefined) return value;
    throw new Error(
      `the environment variable ${name} is not set; set it, or write \${${name}:-default}`,
    );
  });
}
