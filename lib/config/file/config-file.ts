import { refusal } from '../../schema/messages.js';
import {
  LoggingOptionsError,
  type OptionsProblem,
  type SettingPath,
} from '../../schema/options-error.js';
import { isBranch, keyIn, memberOf } from '../../schema/plain-data.js';
import { Document, FileSyntaxError } from './document.js';
import { expandVariables } from './expand-variables.js';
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

/** One version of a config file: its settings, unchecked, and where each of them stands. */
export class ConfigFile {
  readonly settings: Record<string, unknown>;
  private readonly document = new Document();

  /** Throws a `LoggingOptionsError` if the content cannot be read. */
  constructor(
    private readonly name: string,
    bytes: Buffer,
  ) {
    this.settings = this.parse(bytes);
    // It is there for editors.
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
  blame<Result>(work: () => Result): Result {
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
        refusal(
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

  /** A setting that is missing is placed at the listener or the like that lacks it. */
  private locate(problem: OptionsProblem): OptionsProblem {
    let parent: unknown = this.settings;
    let line: number | undefined;
    for (const [depth, key] of problem.path.entries()) {
      // One value may stand where a list goes.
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

function expandAll(parent: object, path: SettingPath, problems: OptionsProblem[]): void {
  const members = parent as Record<string, unknown>;
  for (const [key, value] of Object.entries(members)) {
    const here = (): SettingPath => [...path, Array.isArray(parent) ? Number(key) : key];
    if (typeof value === 'object' && value !== null) expandAll(value, here(), problems);
    if (typeof value !== 'string' || !value.includes('${')) continue;
    try {
      // `${NAME:-}` is the way to leave a setting out while the variable is not set.
      members[key] =
        expandVariables(value, process.env) || (value.endsWith(':-}') ? undefined : '');
    } catch (error) {
      problems.push({ path: here(), message: (error as Error).message });
    }
  }
}
