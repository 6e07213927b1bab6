import type { Formatter, LogEntry, LogValue } from '../../core/entry/entry.js';
import { valueText } from '../../core/entry/printable.js';
import { parseTemplate, type TokenUse } from './parse.js';
import type { Escape, TemplatePart } from './part.js';

/** What a token can use while it is compiled. */
export interface Compiler {
  /** Escapes a logged value. */
  readonly escape: Escape;
  /** Encodes text that a token adds itself, such as a line break. */
  readonly encode: Escape;
  readonly compile: (token: TokenUse) => TemplatePart;
}

type Member = readonly [key: string, value: LogValue];
type MemberFormatter = (entry: LogEntry, member: Member) => string;

function membersOf(entry: LogEntry): Member[] {
  return Object.entries(entry.properties ?? {});
}

/** Finds a property by its exact key, or else in any letter case. */
function findMember({ properties }: LogEntry, key: string): Member | undefined {
  if (properties === undefined) return undefined;
  if (Object.hasOwn(properties, key)) return [key, properties[key] as LogValue];
  const lower = key.toLowerCase();
  return Object.entries(properties).find(([other]) => other.toLowerCase() === lower);
}

/** `{keyvalue(key)}`: one property's value. */
export function keyValue(key: string, { escape }: Compiler): Formatter {
  return (entry) => escape(valueText(findMember(entry, key)?.[1]));
}

function memberFormatter(piece: string | TokenUse, { escape, compile }: Compiler): MemberFormatter {
  if (typeof piece === 'string') return () => piece;
  const name = piece.name.toLowerCase();
  if (name === 'key') return (_, [key]) => escape(key);
  if (name === 'value') return (_, [, value]) => escape(valueText(value));
  return compile(piece).expand;
}

function expandPieces(pieces: readonly MemberFormatter[], entry: LogEntry, member: Member): string {
  let text = '';
  for (const piece of pieces) text += piece(entry, member);
  return text;
}

/** `{dictionary(text)}`: the text once for each property. */
export function dictionary(inner: string, compiler: Compiler): Formatter {
  const pieces = parseTemplate(inner).map((piece) => memberFormatter(piece, compiler));
  return (entry) =>
    membersOf(entry).reduce((text, member) => text + expandPieces(pieces, entry, member), '');
}

/**
 * `{extendedProperties(text)}`: a line for each property, or for the one that the text names in
 * place of `{key}`. A `?` after the key or the name leaves it out of the line.
 */
export function extendedProperties(inner: string, compiler: Compiler): Formatter {
  const written = parseTemplate(inner);
  const pieces: MemberFormatter[] = [];
  let only: string | undefined;
  for (let index = 0; index < written.length; index++) {
    const piece = written[index] as string | TokenUse;
    if (typeof piece === 'string' || /^(?:value|newline|tab)$/i.test(piece.name)) {
      pieces.push(memberFormatter(piece, compiler));
      continue;
    }
    if (piece.name.toLowerCase() !== 'key') {
      if (only !== undefined && only !== piece.name) {
        throw new Error(`it names both ${only} and ${piece.name}; write one token for each`);
      }
      only = piece.name;
    }
    const next = written[index + 1];
    if (typeof next === 'string' && next.startsWith('?')) written[index + 1] = next.slice(1);
    else pieces.push(memberFormatter({ name: 'key', parameter: undefined }, compiler));
  }

  const lineBreak = compiler.encode('\n');
  return (entry) => {
    const members = only === undefined ? membersOf(entry) : [findMember(entry, only)];
    return members.map((member) => member && expandPieces(pieces, entry, member)).join(lineBreak);
  };
}
