// The words around the values that libraries quote in their messages. Every repeat is bounded, so
// a search is linear. A quote may have backslashes before it, as the message may be inside JSON.

/** One way of quoting a value. The first group of `before` or `after` is the name of its field. */
export interface Quotation {
  /** The words up to the value. */
  readonly before: RegExp;
  /** The words that follow it. Without them, the value runs to the end of the text. */
  readonly after?: RegExp;
  /** Words that the text must also contain, for when `before` alone is too common. */
  readonly within?: string;
  /**
   * - `text`, the default, is not escaped and may hold anything, so it runs to the last `after`.
   * - `cut` is the same, but the message may have been cut short before its `after`.
   * - `data` is a printed object, whose keys stay.
   * - `literal` is one escaped string, number, list or object, and needs no `after`.
   */
  readonly form?: 'text' | 'cut' | 'data' | 'literal';
}

const QUOTE = /\\{0,15}"/g;

/** Values that are sent to a database or come from it. They are shown if `sqlValues` is false. */
export const DATABASE_VALUES: readonly Quotation[] = [
  // The bound values that TypeORM's logger, Drizzle and MariaDB's connector add to a statement.
  { before: / -- PARAMETERS: (?=\[)/g, form: 'literal' },
  { before: /(?:\n|\\n)params: /g, within: 'Failed query: ' },
  { before: / - parameters:[[{](?![\]}])/g, after: /[\]}]$/g, form: 'cut' },

  // PostgreSQL.
  {
    before: /[Kk]ey \(([^=\n]{1,200})\)=\(/g,
    after:
      /\)(?: already exists| is (?:not present|still referenced|duplicated)| conflicts with|\.)/g,
  },
  { before: /[Ff]ailing row contains (?:\([\w, "]{1,500}\) = )?\(/g, after: /\)\./g, form: 'cut' },
  {
    before:
      /(?:invalid input (?:syntax|value) for [\w ."\\]{1,100}|malformed \w{1,16} literal|(?:value|displacement) out of range|in tsquery|invalid cidr value): \\{0,15}"/g,
    after: QUOTE,
    form: 'cut',
  },
  { before: /(?:value |^|: )"/g, after: /" is out of range for type/g },
  { before: /invalid value "/g, after: /" for "[A-Z]{1,5}\d{0,2}"/g },
  { before: /at or near \\{0,15}"[Ee]?'/g, after: /(?<!')'?\\{0,15}"/g, form: 'cut' },
  { before: /Token "/g, after: /" is invalid\./g },
  { before: /, but found ""/g, after: /""\./g },
  {
    before: /JSON data, line \d{1,9}: /g,
    after: /\n(?=\w{1,16} portal|unnamed|COPY|SQL|PL\/)/g,
    form: 'cut',
  },
  { before: /COPY \w{1,63}, line \d{1,12}(?:, column (\w{1,63}))?: "/g, after: QUOTE, form: 'cut' },

  // MySQL and MariaDB.
  { before: /Duplicate entry '/g, after: /' for key /g },
  {
    before:
      /(?:Truncated incorrect \w{1,16}|Incorrect (?:integer|double|decimal|string|date|time|datetime|inet\d|uuid)) value: '/g,
    after: /'(?: for (?:column|function) |$|(?=\nsql: |\\{0,15}"))/g,
    form: 'cut',
  },
  {
    before: /syntax to use near '(?!' at line)[^'\n]{0,200}'(?! at line)/g,
    after: /' at line \d/g,
  },

  // Redis.
  { before: /, with args beginning with: (?=['`])/g },

  // MongoDB and mongoose.
  { before: / dup key: (?=\{)/g, after: /\}/g, form: 'data' },
  {
    before: /Cast to \S{1,64} failed for value \\{0,15}"?/g,
    after: /(?<!")\\{0,15}"? \(type \w{1,64}\) at path \\{0,15}"([^"\\]{1,200})/g,
  },
  {
    before: /Path `([^`]{1,200})` \(`?/g,
    after:
      /(?:`, length \d{1,9}|`|(?<!`|`, length \d{1,9}))\) is \w{4,7} (?:than )?(?:the )?m\w{6} allowed/g,
  },
  { before: /Path `([^`]{1,200})` is invalid \(/g, after: /\)\./g },
  { before: /failed for path `([^`]{1,200})` with value `/g, after: /`/g },
  { before: /(?:^|: )`/g, after: /` is not a valid enum value for path `([^`]{1,200})/g },

  // The conditions and the arguments that TypeORM, MikroORM and Prisma print.
  { before: /entity of type "[^"]{1,200}" matching: /g, form: 'data' },
  { before: / not found \((?=\{\s)/g, after: /\}\)/g, form: 'data' },
  { before: /` invocation(?::| in\n[^\n]{1,500})\n/g, after: /\}\)?\n\n/g, form: 'data' },
];

/**
 * Values that are quoted with their field's name. They are masked if it is the name of a secret.
 */
export const NAMED_VALUES: readonly Quotation[] = [
  // Joi, in a message and in the annotated input of `assert`.
  {
    before: /" with(?<=([^"]{1,200})" with) value \\{0,15}"/g,
    after: /\\{0,15}" (?:fails to match|matches) the /g,
  },
  {
    // eslint-disable-next-line no-control-regex -- Joi colours its notes.
    before: /" (?<=([^"]{1,200})" )(?:\x1b\[31m)?\[[\d, ]{1,32}\](?:\x1b\[0m)?: /g,
    form: 'literal',
  },
  // yup.
  {
    before: / must(?<=(\S{1,200}) must) be a `\w{1,16}` type, but the final value was: `/g,
    after: /`\)?\./g,
    form: 'cut',
  },
  // zod, with `reportInput`.
  { before: /"path": \[([^\]]{1,500})\],[^{}]{0,500}?"input": /g, form: 'literal' },
  // GraphQL.
  {
    before: /Variable \\{0,15}"\$(\w{1,100})\\{0,15}" got invalid value /g,
    after: / at \\{0,15}"([^"\\]{1,200})/y,
    form: 'literal',
  },
];

/** Input that is quoted without a name. It may be a secret, so it is always masked. */
export const UNNAMED_VALUES: readonly Quotation[] = [
  // The excerpts of yaml and js-yaml.
  { before: / at line \d{1,9}, column \d{1,9}:\n\n/g, after: /\n {0,200}\^/g },
  { before: /\(\d{1,9}:\d{1,9}\)\n\n(?= {1,9}\d{1,9} \| )/g },
  // valibot.
  {
    before: /Invalid [\w -]{1,32}: (?:Expected .{1,300}? but r|R)eceived \\{0,15}"/g,
    after: QUOTE,
  },
  // GraphQL.
  { before: / cannot represent [\w -]{0,32}value: /g, form: 'literal' },
  { before: /Expected value of type \S{1,100}, found (?=[\\"\d[])/g, form: 'literal' },
  { before: /Syntax Error: (?:Expected \S{1,32}, found|Unexpected) String /g, form: 'literal' },
  // fetch.
  { before: /Headers\.\w{1,16}: "/g, after: /" is an invalid header value/g },
];
