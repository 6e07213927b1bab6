import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { isoTime, propertiesJson } from '../../core/entry/json-line.js';
import { oneLine } from '../../core/entry/printable.js';
import { errorText } from '../error-text.js';
import { oneLineMessage } from '../one-line-message.js';
import { timePattern } from '../time-pattern.js';
import { oneLineException } from './exception.js';
import { CATEGORIES, EACH, fixedPart, IDS, LEVEL, ORIGIN, type Part, TIME } from './part.js';
import { type Compiler, dictionary, extendedProperties, keyValue } from './property-tokens.js';
import { machineIpAddress, processName, userName } from './this-process.js';

/** Compiles one use of a token. Throws if the parameter does not suit it. */
export type Token = (parameter: string | undefined, compiler: Compiler) => Part;

type Read = (entry: LogEntry) => string | number | undefined;

function withoutParameter(make: (compiler: Compiler) => Part): Token {
  return (parameter, compiler) => {
    if (parameter !== undefined) throw new Error('it takes no parameter');
    return make(compiler);
  };
}

function withParameter(
  example: string,
  make: (parameter: string, compiler: Compiler) => Formatter,
): Token {
  return (parameter, compiler) => {
    if (!parameter) throw new Error(`it needs a parameter, as in ${example}`);
    return { dependsOn: EACH, expand: make(parameter, compiler) };
  };
}

/** A token for a logged value. */
function field(dependsOn: number, read: Read): Token {
  return withoutParameter(({ escape }) => ({
    dependsOn,
    expand: (entry) => escape(String(read(entry) ?? '')),
  }));
}

/** A token whose text is known to hold no control character, and so need not be searched. */
function printable(dependsOn: number, expand: Formatter): Token {
  return withoutParameter(({ escape, encode }) => ({
    dependsOn,
    expand: escape === oneLine ? expand : (entry) => encode(expand(entry)),
  }));
}

function processFact(make: () => Formatter): Token {
  return (parameter, compiler) => field(ORIGIN, make())(parameter, compiler);
}

/** A token with a quicker way for one-line templates. */
function withShortcut(read: Read, shortcut: Formatter): Token {
  return (parameter, compiler) =>
    (compiler.escape === oneLine ? printable(EACH, shortcut) : field(EACH, read))(
      parameter,
      compiler,
    );
}

const timestamp: Token = (parameter = '', compiler) => {
  const [prefix = ''] = /^local(?::|$)/i.exec(parameter) ?? [];
  const format = timePattern(parameter.slice(prefix.length) || 'O', prefix !== '');
  return printable(TIME, (entry) => format(entry.time))(undefined, compiler);
};

/** The token of `tokens` that `name` spells, in any letter case. */
export function findToken<Found>(
  tokens: Readonly<Record<string, Found>>,
  name: string,
): Found | undefined {
  const lower = name.toLowerCase();
  return Object.entries(tokens).find(([other]) => other.toLowerCase() === lower)?.[1];
}

/** The tokens that every template knows. */
export function builtInTokens(): Record<string, Token> {
  const category = field(CATEGORIES, (entry) => entry.categories.join(', '));
  const exception = withShortcut(({ error }) => error && errorText(error), oneLineException);
  const machine = field(ORIGIN, (entry) => entry.host);
  const processId = field(ORIGIN, (entry) => entry.pid);
  const uniqueId = field(EACH, (entry) => entry.id);
  const named = {
    message: withShortcut((entry) => entry.message, oneLineMessage),
    level: printable(LEVEL, (entry) => entry.level),
    activityId: printable(IDS, (entry) => entry.activityId ?? ''),
    spanId: printable(IDS, (entry) => entry.spanId ?? ''),
    durationMs: field(EACH, (entry) => entry.durationMs),
    priority: field(EACH, (entry) => entry.priority),
    eventId: field(EACH, (entry) => entry.eventId),
    title: field(EACH, (entry) => entry.title),
    properties: printable(EACH, (entry) => propertiesJson(entry) ?? ''),
    service: field(ORIGIN, (entry) => entry.service),
  };
  const fields: Record<string, Token> = {
    ...named,
    time: printable(TIME, (entry) => isoTime(entry.time)),
    categories: category,
    parentSpanId: field(EACH, (entry) => entry.parentSpanId),
    kind: field(EACH, (entry) => entry.kind),
    error: exception,
    host: machine,
    pid: processId,
    id: uniqueId,
  };
  const simple: Record<string, Token> = {
    ...named,
    severity: printable(LEVEL, (entry) => entry.level.toUpperCase()),
    category,
    exception,
    uniqueId,
    machine,
    machineName: machine,
    machineIpAddress: processFact(machineIpAddress),
    userName: processFact(userName),
    processId,
    processName: processFact(processName),
    timestamp,
    createTime: timestamp,
  };
  return {
    ...simple,
    newLine: withoutParameter(({ encode }) => fixedPart(encode('\n'))),
    tab: withoutParameter(({ encode }) => fixedPart(encode('\t'))),
    property: (parameter = '', compiler) => {
      const token = findToken({ ...fields, ...simple }, parameter.trim());
      if (token) return token(undefined, compiler);
      throw new Error(
        `"${parameter}" is not a field of an entry; use one of ${Object.keys(fields).join(', ')}, ` +
          'or {keyvalue(name)} for a property',
      );
    },
    keyvalue: withParameter('{keyvalue(orderId)}', (key, compiler) =>
      keyValue(key.trim(), compiler),
    ),
    dictionary: withParameter('{dictionary({key}={value}; )}', dictionary),
    extendedProperties: withParameter('{extendedProperties({key}: {value})}', extendedProperties),
  };
}
