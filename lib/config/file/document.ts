import { showValue } from '../../schema/messages.js';

/** How deep a file's settings may nest. */
export const MAX_DEPTH = 32;

/** An error in a file's text. `ConfigFile` adds the file's name. */
export class FileSyntaxError extends Error {
  constructor(
    readonly line: number | undefined,
    message: string,
  ) {
    super(message);
  }
}

/** Throws if a value that is inside `depth` objects and lists is nested too deep. */
export function checkDepth(depth: number, line: number): void {
  if (depth > MAX_DEPTH) throw new FileSyntaxError(line, `this nests more than ${MAX_DEPTH} deep`);
}

/** Builds the objects and lists of a file, remembering the line of each member. */
export class Document {
  private readonly lines = new WeakMap<object, Map<string, number>>();

  /** Adds a member to an object. */
  set(object: Record<string, unknown>, key: string, value: unknown, line: number): void {
    if (key === '__proto__')
      throw new FileSyntaxError(line, '"__proto__" is reserved; choose another name');
    const first = this.lineOf(object, key);
    if (first !== undefined)
      throw new FileSyntaxError(line, `${showValue(key)} is already on line ${first}; keep one`);
    object[key] = value;
    this.setLine(object, key, line);
  }

  /** Adds a member to a list. */
  push(list: unknown[], value: unknown, line: number): void {
    this.setLine(list, String(list.push(value) - 1), line);
  }

  /** The line of a member, whose key may be in any letter case. */
  lineOf(parent: unknown, key: string | number): number | undefined {
    return this.lines.get(parent as object)?.get(String(key).toLowerCase());
  }

  private setLine(parent: object, key: string, line: number): void {
    const lines = this.lines.get(parent) ?? new Map<string, number>();
    this.lines.set(parent, lines.set(key.toLowerCase(), line));
  }
}

/**
 * Reads an unquoted number. If it is not written the way it would print, it stays text, so that an
 * id such as `007` or one of twenty digits is not changed. A numeric setting accepts such text too.
 */
export function numberOrText(source: string): number | string {
  const number = Number(source);
  return Number.isFinite(number) && String(number) === source ? number : source;
}
