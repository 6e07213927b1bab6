import * as yaml from 'yaml';
import { showValue } from '../../schema/messages.js';
import { isBranch } from '../../schema/plain-data.js';
import { checkDepth, type Document, FileSyntaxError, MAX_DEPTH, numberOrText } from './document.js';

/** How much aliases may add to a file. Each value counts as its length plus 16. */
const MAX_ALIAS_SIZE = 1024 * 1024;

const ADVICE: Partial<Record<yaml.ErrorCode, string>> = {
  MULTIPLE_DOCS: 'a second document starts here; keep one',
  TAB_AS_INDENT: 'this line is indented with a tab; use spaces',
};

/** Reads one YAML document. Returns `null` for text that holds no value. */
export function parseYaml(text: string, document: Document): unknown {
  refuseSpecialSpaces(text);
  refuseDeepNesting(text);
  const lines = new yaml.LineCounter();
  // The package's own test for repeated keys takes quadratic time; `Document` has another.
  const options = { lineCounter: lines, schema: 'core', uniqueKeys: false, prettyErrors: false };
  const { contents, errors, warnings } = yaml.parseDocument(text, options);
  const error = errors[0] ?? warnings[0];
  if (error) {
    const { line } = lines.linePos(error.pos[0]);
    const source = text.slice(lines.lineStarts[line - 1], lines.lineStarts[line]);
    const hint = /[{*]/.test(source)
      ? '; text that starts with * or {, or has { inside brackets, needs quotes'
      : '';
    throw new FileSyntaxError(line, ADVICE[error.code] ?? error.message.slice(0, 200) + hint);
  }
  return new YamlReader(lines, document).value(contents, 0);
}

/**
 * The package needs a thousand times the size of a deeply nested text in memory. Its parser is fed
 * one token at a time here, so that it stops at the first list or map that is too deep.
 */
function refuseDeepNesting(text: string): void {
  const parser = new yaml.Parser();
  for (const token of new yaml.Lexer().lex(text)) {
    Array.from(parser.next(token));
    // The parser looks back at two members at most, and a long list would fill the memory too.
    const top = parser.stack.at(-1);
    if (top && 'items' in top && top.items.length > 2) top.items.shift();
    // Besides the open collections, the stack holds the document and the current value.
    if (parser.stack.length <= MAX_DEPTH + 2) continue;
    const line = text.slice(0, parser.offset).trimEnd().split('\n').length;
    throw new FileSyntaxError(line, `this nests more than ${MAX_DEPTH} deep`);
  }
}

/** Text pasted from a web page may be indented with what YAML takes for part of a name. */
function refuseSpecialSpaces(text: string): void {
  for (const [index, line] of text.split('\n').entries()) {
    if (/^ *(?:-|[\w$-]+:)?[^\S \t]/.test(line))
      throw new FileSyntaxError(
        index + 1,
        'this line has a no-break or other special space; use plain spaces',
      );
  }
}

/** Turns the package's nodes into values. Aliases are expanded here, where their cost is counted. */
class YamlReader {
  private readonly anchors = new Map<string, yaml.Node>();
  private readonly targets = new Map<yaml.Alias, yaml.Node>();
  /** The outermost alias that is being expanded. */
  private alias: yaml.Alias | undefined;
  private aliasSizeLeft = MAX_ALIAS_SIZE;

  constructor(
    private readonly lines: yaml.LineCounter,
    private readonly document: Document,
  ) {}

  value(node: unknown, depth: number): unknown {
    if (!yaml.isNode(node)) return null;
    if (this.alias) {
      this.aliasSizeLeft -= 16 + (yaml.isScalar(node) ? (node.source?.length ?? 0) : 0);
      if (this.aliasSizeLeft < 0 || depth > MAX_DEPTH)
        throw this.errorAt(this.alias, 'this alias expands too far; write the settings out');
    }
    checkDepth(depth, this.lineOf(node));
    if (yaml.isAlias(node)) return this.expand(node, depth);
    if (node.anchor && !this.alias) this.anchors.set(node.anchor, node);
    if (yaml.isMap(node)) return this.object(node, depth + 1);
    if (yaml.isScalar(node)) return this.scalar(node);
    const list: unknown[] = [];
    for (const item of node.items)
      this.document.push(list, this.value(item, depth + 1), this.lineOf(item));
    return list;
  }

  private scalar(node: yaml.Scalar): unknown {
    const { value, source = '' } = node;
    if (typeof value === 'number') return numberOrText(source);
    return typeof value === 'object' && value !== null ? source : value;
  }

  private object(node: yaml.YAMLMap, depth: number): unknown {
    const { document } = this;
    const object = {};
    const inherited: unknown[] = [];
    for (const { key, value } of node.items) {
      if (!yaml.isScalar(key)) {
        const message = 'a name is needed here; text that starts with { or [ needs quotes';
        throw this.errorAt(yaml.isNode(key) ? key : node, message);
      }
      // A key may carry an anchor.
      this.value(key, depth);
      const name = key.source ?? '';
      const member = this.value(value, depth);
      // A bare `null` is no value, except as a `type`, where it names a listener.
      const isName =
        member === null && /^type$/i.test(name) && yaml.isScalar(value) && value.source;
      if (name === '<<' && key.type === 'PLAIN') inherited.push(member);
      else document.set(object, name, isName ? value.source : member, this.lineOf(key));
    }
    for (const parent of inherited.flat()) {
      if (!isBranch(parent))
        throw this.errorAt(node, '"<<" needs settings to merge, such as an alias of some');
      for (const [key, value] of Object.entries(parent)) {
        if (document.lineOf(object, key) === undefined)
          document.set(object, key, value, document.lineOf(parent, key) ?? 1);
      }
    }
    return object;
  }

  private expand(alias: yaml.Alias, depth: number): unknown {
    // An anchor may be defined again later, so an alias keeps the target that it had first.
    const target = this.targets.get(alias) ?? this.anchors.get(alias.source);
    if (!target) {
      throw this.errorAt(
        alias,
        `${showValue(`*${alias.source}`)} is an alias with no anchor; if it is text, put it in quotes`,
      );
    }
    this.targets.set(alias, target);
    const outer = this.alias;
    this.alias ??= alias;
    const value = this.value(target, depth + 1);
    this.alias = outer;
    return value;
  }

  private lineOf(node: unknown): number {
    return this.lines.linePos((yaml.isNode(node) && node.range?.[0]) || 0).line;
  }

  private errorAt(node: yaml.Node, message: string): FileSyntaxError {
    return new FileSyntaxError(this.lineOf(node), message);
  }
}
