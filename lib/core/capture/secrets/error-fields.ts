import { type ErrorParts, isError } from '../errors.js';
import { type ErrorRules, maskErrorText } from './error-text.js';
import { isFlag, MASK } from './mask.js';
import { isStatement, maskLiterals } from './sql-literals.js';

type Fields = Record<string, unknown>;

interface Context {
  readonly parts: ErrorParts;
  readonly rules: ErrorRules;
  /** Masks this secret wherever else the entry quotes it. */
  readonly addSecret: (secret: string) => void;
}

/** Returns what is written for one field. */
type Masker = (value: unknown, context: Context) => unknown;

/** A kind of error. It is recognised by its fields, since wrappers copy fields and change names. */
interface Kind {
  is(fields: Fields, name: string, rules: ErrorRules): boolean;
  readonly masks: Readonly<Record<string, Masker>>;
}

const whole: Masker = () => MASK;

/** Masks these keys at any depth, and treats every other string as an error's message. */
const within =
  (...keys: string[]): Masker =>
  (value, { rules }) =>
    maskWithin(value, keys, (text) => maskErrorText(text, rules));

const message = within();

const statement: Masker = (sql, { rules }) =>
  typeof sql === 'string' ? maskLiterals(maskErrorText(sql, rules)) : sql;

const MAX_SEARCHED = 100;
/** Such a value may appear in a message by chance, or as the name of a table or a column. */
const TOO_COMMON = /^(?:.{0,3}|[a-z]+(?:_\w*)?)$/i;

/**
 * Masks bound values. A trigger, a custom validator or a translated message may also quote one in
 * words that no rule knows. Only such a value is masked in the rest of the entry, since the others
 * may be ids that the entry should show.
 */
const values: Masker = (value, { parts, rules, addSecret }) => {
  const text = maskErrorText(parts.message, rules);
  for (const item of Array.isArray(value) ? value.slice(0, MAX_SEARCHED) : [value]) {
    if (typeof item === 'string' && !TOO_COMMON.test(item) && text.includes(item)) addSecret(item);
  }
  return maskValues(value);
};

/** Errors whose fields hold a statement's or a document's values. `sqlValues: false` shows them. */
const DATABASE_ERRORS: readonly Kind[] = [
  {
    // The drivers for SQL, and the libraries that copy their fields or add the statement.
    is: ({ routine, sqlState, driverError, sql, query, parameters, params }) =>
      (routine ?? sqlState ?? driverError) !== undefined ||
      isStatement(sql) ||
      ((parameters ?? params) !== undefined && isStatement(query)),
    masks: {
      sql: statement,
      query: statement,
      internalQuery: statement,
      internal_query: statement,
      where: statement,
      detail: message,
      sqlMessage: message,
      parameters: values,
      params: values,
      args: values,
    },
  },
  {
    is: (_, name) => name.startsWith('Sequelize'),
    masks: {
      errors: within('value', 'instance'),
      // A foreign key's error has a list of columns here, and a unique key's has their values.
      fields: (fields) => (Array.isArray(fields) ? fields : maskValues(fields)),
      value: values,
      record: whole,
    },
  },
  { is: ({ entityClass }) => entityClass !== undefined, masks: { criteria: maskValues } },
  { is: (_, name) => name === 'DriverAdapterError', masks: { cause: message } },
  { is: (_, name) => name === 'PrismaClientKnownRequestError', masks: { meta: message } },
  {
    // Kysely's error for a missing row holds the statement as a tree.
    is: ({ node }) => /QueryNode$/.test(String((node as Fields | undefined)?.kind)),
    masks: { node: within('value', 'values') },
  },
  {
    is: (_, name) => name.startsWith('Mongo'),
    masks: {
      keyValue: maskValues,
      errorResponse: within('keyValue', 'op', 'consideredValue'),
      writeErrors: within('keyValue', 'op', 'consideredValue'),
      errInfo: within('consideredValue'),
    },
  },
  {
    is: (_, name) => name === 'CastError' || name === 'ValidatorError',
    masks: { value: values, stringValue: whole, properties: within('value') },
  },
];

const BODY_ERROR = /^(?:entity|parameters|querystring)\./;
const LOGIN = /^(?:auth|hello|migrate|acl|config)$/i;
const URL_PASSWORD = /^((?:[^:@/]*:?\/\/)?[^:@/?]*:)(?!\/\/)([^]+)(?=@)/;

/** Errors whose fields hold a parser's input or a command's arguments. */
const INPUT_ERRORS: readonly Kind[] = [
  {
    // body-parser.
    is: ({ type }) => typeof type === 'string' && BODY_ERROR.test(type),
    masks: { body: whole },
  },
  {
    // The response that superagent, Apollo Client or axios could not parse.
    is: (_, name) => name === 'SyntaxError' || name === 'ServerParseError',
    masks: { rawResponse: whole, bodyText: whole, response: within('data') },
  },
  { is: (_, name) => name === 'YAMLException', masks: { mark: within('buffer', 'snippet') } },
  // yup and graphql-request repeat their messages in these fields.
  { is: ({ inner }) => Array.isArray(inner), masks: { errors: message } },
  {
    is: ({ request, response }) =>
      typeof (request as Fields | undefined)?.query === 'string' &&
      typeof (response as Fields | null)?.body === 'string',
    masks: {
      response: (response, context) => ({
        ...(response as Fields),
        body: message((response as Fields).body, context),
      }),
    },
  },
  {
    // The rules for URLs in text cannot find the password in a malformed URL.
    is: ({ code, input }) => code === 'ERR_INVALID_URL' && typeof input === 'string',
    masks: {
      input: (input, { addSecret }) =>
        (input as string).replace(URL_PASSWORD, (_, user: string, password: string) => {
          addSecret(password);
          return user + MASK;
        }),
    },
  },
  {
    // ioredis.
    is: ({ command }, _, rules) =>
      Array.isArray((command as Fields | undefined)?.args) &&
      (rules.sqlValues || LOGIN.test(String((command as Fields).name))),
    masks: { command: within('args') },
  },
  { is: ({ spawnargs }) => spawnargs !== undefined, masks: { spawnargs: maskValues } },
];

const ALL_ERRORS = [...DATABASE_ERRORS, ...INPUT_ERRORS];
const MASKED_KEYS = new Set(ALL_ERRORS.flatMap(({ masks }) => Object.keys(masks)));

const COMMAND_FAILED = 'Command failed: ';
/** The environment variables that are set for a program, and its name. */
const PROGRAM = /^(?:\w+=\S* ){0,16}\S+ /;

/**
 * Returns an error's parts, with raw input, bound values and a command's arguments masked. It never
 * changes the error.
 */
export function maskErrorFields(
  parts: ErrorParts,
  rules: ErrorRules,
  addSecret: (secret: string) => void,
): ErrorParts {
  const { name, rest } = parts;
  if (rest === undefined) return parts;
  if ('signal' in rest && parts.message.startsWith(COMMAND_FAILED))
    return maskCommand(parts, addSecret);
  if (!hasMaskedKey(rest)) return parts;
  const context = { parts, rules, addSecret };
  const masked = { ...rest };
  for (const kind of rules.sqlValues ? ALL_ERRORS : INPUT_ERRORS) {
    const keys = Object.keys(kind.masks).filter((key) => rest[key] !== undefined);
    try {
      if (keys.length === 0 || !kind.is(rest, name, rules)) continue;
      for (const key of keys) masked[key] = kind.masks[key]?.(masked[key], context);
    } catch {
      // A getter threw, so these fields are not known to be safe.
      for (const key of keys) masked[key] = MASK;
    }
  }
  return { ...parts, rest: masked };
}

function hasMaskedKey(fields: Fields): boolean {
  for (const key in fields) if (MASKED_KEYS.has(key)) return true;
  return false;
}

/**
 * An error of child_process has the command line in its message, followed by the program's output.
 */
function maskCommand(parts: ErrorParts, addSecret: (secret: string) => void): ErrorParts {
  const { message, stack, rest } = parts;
  const cmd = typeof rest?.cmd === 'string' ? rest.cmd : undefined;
  const line = cmd ?? message.slice(COMMAND_FAILED.length).split('\n', 1)[0] ?? '';
  const program = PROGRAM.exec(line)?.[0];
  if (program === undefined) return parts;
  addSecret(line.slice(program.length));
  const shown = program + MASK;
  const mask = (text: string): string => text.replace(line, () => shown);
  return {
    ...parts,
    message: mask(message),
    stack: stack && mask(stack),
    rest: cmd === undefined ? rest : { ...rest, cmd: shown },
  };
}

/** A masked copy has a bounded depth and size. Anything past either bound is masked whole. */
const MAX_DEPTH = 16;
const MAX_VALUES = 2000;

/**
 * Masks a value. A list keeps its length and a plain object its keys, so the shape stays visible.
 */
function maskValues(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(maskOne);
  if (typeof value !== 'object' || value === null) return maskOne(value);
  if (value.constructor !== Object && Object.getPrototypeOf(value) !== null) return MASK;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, maskOne(item)]));
}

function maskOne(value: unknown): unknown {
  return value === undefined || isFlag(value) ? value : MASK;
}

/**
 * Copies `root`, masking the values of `keys` at any depth and passing other strings through
 * `maskText`. An error is not changed, since capture masks each error itself.
 */
function maskWithin(
  root: unknown,
  keys: readonly string[],
  maskText: (text: string) => string,
): unknown {
  let left = MAX_VALUES;
  const copy = (value: unknown, depth: number): unknown => {
    if (typeof value === 'string') return maskText(value);
    if (typeof value !== 'object' || value === null || isError(value)) return value;
    if (depth > MAX_DEPTH || left-- <= 0) return MASK;
    if (ArrayBuffer.isView(value)) return value;
    const { toJSON } = value as { toJSON?: unknown };
    if (typeof toJSON === 'function') return copy(toJSON.call(value), depth + 1);
    if (Array.isArray(value)) return value.map((item) => copy(item, depth + 1));
    const entries = Object.entries(value as Record<string, unknown>);
    const masked = entries.map(([key, item]) => [
      key,
      keys.includes(key) ? maskValues(item) : copy(item, depth + 1),
    ]);
    // Returning the original lets its class formatter apply, and lets a Map keep its content.
    const isSame = masked.every(([, item], index) => item === entries[index]?.[1]);
    return isSame ? value : Object.fromEntries(masked);
  };
  return copy(root, 0);
}
