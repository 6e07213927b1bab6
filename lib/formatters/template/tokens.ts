import type { Formatter, LogEntry } from '../../core/entry/entry.js';
import { isoTime, propertiesJson } from '../../core/entry/json-line.js';
import { oneLine } from '../../core/entry/printable.js';
import { errorText } from '../error-text.js';
import { oneLineMessage } from '../one-line-message.js';
import { timePattern } from '../time-pattern.js';
import { oneLineException } from './exception-token.js';
import {
  CATEGORIES,
  fixedPart,
  IDS,
  LEVEL,
  ORIGIN,
  PER_ENTRY,
  type TemplatePart,
  TIME,
} from './part.js';
import { type Compiler, dictionary, extendedProperties, keyValue } from './property-tokens.js';
import { machineIpAddress, processName, userName } from './system-tokens.js';

/** Compiles one use of a token. Throws if the parameter does not suit it. */
export type Token = (parameter: string | undefined, compiler: Compiler) => TemplatePart;

type Read = (entry: LogEntry) => string | number | undefined;

function withoutParameter(make: (compiler: Compiler) => TemplatePart): Token {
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
    return { dependsOn: PER_ENTRY, expand: make(parameter, compiler) };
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

function systemToken(make: () => Formatter): Token {
  return (parameter, compiler) => field(ORIGIN, make())(parameter, compiler);
}

/** A token that has a faster implementation for one-line templates. */
function withShortcut(read: Read, shortcut: Formatter): Token {
  return (parameter, compiler) =>
    (compiler.escape === oneLine ? printable(PER_ENTRY, shortcut) : field(PER_ENTRY, read))(
      parameter,
      compiler,
    );
}

const timestamp: Token = (parameter = '', compiler) => {
  const [prefix = ''] = /^local(?::|$)/i.exec(parameter) ?? [];
  const format = timePattern(parameter.slice(prefix.length) || 'O', prefix !== '');
  return printable(TIME, (entry) => format(entry.time))(undefined, compiler);
};

/** Finds a token by its name, in any letter case. */
export function findToken<Found>(
  tokens: Readonly<Record<string, Found>>,
  name: string,
): Found | undefined {
  const lower = name.toLowerCase();
  return Object.entries(tokens).find(([other]) => other.toLowerCase() === lower)?.[1];
}

/** Returns the tokens that every template can use. */
export function builtInTokens(): Record<string, Token> {
  const category = field(CATEGORIES, (entry) => entry.categories.join(', '));
  const exception = withShortcut(({ error }) => error && errorText(error), oneLineException);
  const machine = field(ORIGIN, (entry) => entry.host);
  const processId = field(ORIGIN, (entry) => entry.pid);
  const uniqueId = field(PER_ENTRY, (entry) => entry.id);
  const named = {
    message: withShortcut((entry) => entry.message, oneLineMessage),
    level: printable(LEVEL, (entry) => entry.level),
    activityId: printable(IDS, (entry) => entry.activityId ?? ''),
    spanId: printable(IDS, (entry) => entry.spanId ?? ''),
    durationMs: field(PER_ENTRY, (entry) => entry.durationMs),
    priority: field(PER_ENTRY, (entry) => entry.priority),
    eventId: field(PER_ENTRY, (entry) => entry.eventId),
    title: field(PER_ENTRY, (entry) => entry.title),
    properties: printable(PER_ENTRY, (entry) => propertiesJson(entry) ?? ''),
    service: field(ORIGIN, (entry) => entry.service),
  };
  const fields: Record<string, Token> = {
    ...named,
    time: printable(TIME, (entry) => isoTime(entry.time)),
    categories: category,
    parentSpanId: field(PER_ENTRY, (entry) => entry.parentSpanId),
    kind: field(PER_ENTRY, (entry) => entry.kind),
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
    machineIpAddress: systemToken(machineIpAddress),
    userName: systemToken(userName),
    processId,
    processName: systemToken(processName),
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
