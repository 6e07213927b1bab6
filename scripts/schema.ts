// Turns the schema that checks the options into JSON Schema, for editors. The build calls it.
import type * as v from 'valibot';
import { CODE_ONLY } from '../lib/config/file/config-file.js';
import { builtInFilters } from '../lib/config/options/filter-options.js';
import { optionsSchema } from '../lib/config/options/logging-options.js';
import { LISTENER_TYPES } from '../lib/listeners/registry.js';
import type { Form } from '../lib/schema/field.js';
import { anyCase } from '../lib/schema/names.js';

type Json = Record<string, unknown>;

/** What is read of a valibot schema or action. */
interface Part {
  type: string;
  form?: Form;
  description?: string;
  wrapped?: Part;
  pipe?: Part[];
  getter?: (input: unknown) => Part;
}

/** Stands for every type that a user registers, since their names are not known here. */
const CUSTOM = 'custom';
const VARIABLE = { type: 'string', pattern: String.raw`\$\{[A-Za-z_]` };
/** Stands in a name for a pattern's dot, which `anyCase` would escape. */
const ANY_CHARACTER = '_';
const NULL = { type: 'null' };

/** The JSON Schema of a config file. */
export default function schema(): Json {
  const definitions = new Definitions();
  const { form } = optionsSchema({ listeners: [CUSTOM], filters: [CUSTOM] }) as Part;
  if (form?.kind !== 'settings') throw new Error('The options are expected to be settings');
  const entries = Object.entries(form.entries).filter(([name]) => !CODE_ONLY.includes(name));
  const root = new Describer(definitions).settings(Object.fromEntries(entries), false);
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'nestjs-logwright configuration',
    ...root,
    properties: { $schema: { type: 'string' }, ...(root['properties'] as Json) },
    definitions: definitions.all,
  };
}

/** Shares what is repeated: each setting is named twice, as spelled and in any letter case. */
class Definitions {
  readonly all: Json = {};
  readonly #names = new Map<string, string>();

  refer(hint: string, json: Json): Json {
    const text = JSON.stringify(json);
    let name = this.#names.get(text);
    if (name === undefined) {
      name = hint;
      for (let count = 2; name in this.all; count++) name = `${hint}${count}`;
      this.#names.set(text, name);
      this.all[name] = json;
    }
    return { $ref: `#/definitions/${name}` };
  }
}

class Describer {
  constructor(private readonly definitions: Definitions) {}

  /**
   * Nothing is required but a `type`: a file is a layer, so code may give the rest. Inside a list,
   * which replaces rather than merges, start-up finds what is missing.
   */
  settings(entries: v.ObjectEntries, open: boolean): Json {
    const properties: Json = {};
    const patternProperties: Json = {};
    for (const [name, entry] of Object.entries(entries) as [string, Part][]) {
      const json = name === 'type' && open ? customType() : this.describe(entry, name);
      if (json === undefined) continue;
      const reference = this.definitions.refer(name, json);
      const description = descriptionOf(entry);
      properties[name] = description ? { description, allOf: [reference] } : reference;
      patternProperties[anyCase([name])] = reference;
    }
    const needsType = 'type' in entries && open;
    const hasType = {
      not: { propertyNames: { not: { pattern: anyCase(['type']), type: 'string' } } },
    };
    return {
      type: 'object',
      properties,
      patternProperties,
      additionalProperties: open,
      ...(needsType && hasType),
    };
  }

  /** Nothing if only code can give the setting. */
  private describe(part: Part, name: string): Json | undefined {
    const { form } = part;
    if (part.type === 'optional' && part.wrapped) {
      const json = this.describe(part.wrapped, name);
      return json && anyOf([json, NULL]);
    }
    if (!form && part.getter) return this.describe(part.getter(undefined), name);
    if (!form) throw new Error(`The setting "${name}" has no form; build it from lib/schema`);
    switch (form.kind) {
      case 'code':
        return undefined;
      case 'json':
        return anyOf([form.schema, VARIABLE]);
      case 'names':
        return anyOf([
          { enum: form.names },
          { type: 'string', pattern: anyCase(form.names) },
          VARIABLE,
        ]);
      case 'settings':
        return this.needsCode(form.entries)
          ? undefined
          : this.settings(form.entries, form.open ?? false);
      case 'list':
      case 'table': {
        const json = this.describe(form.of, name);
        if (json === undefined) return undefined;
        const member = this.definitions.refer(`${name}Member`, json);
        return form.kind === 'table'
          ? { type: 'object', additionalProperties: member }
          : anyOf([{ type: 'array', items: member }, member]);
      }
      case 'either': {
        const options = form.options.flatMap((option) => this.describe(option, name) ?? []);
        return options.length > 0 ? anyOf(options) : undefined;
      }
    }
  }

  private needsCode(entries: v.ObjectEntries): boolean {
    return Object.values<Part>(entries).some((entry) => entry.form?.kind === 'code');
  }
}

/** Any name will do but a built-in one, or one that is a slip of the hand away from it. */
function customType(): Json {
  const builtIn = Object.keys({ ...LISTENER_TYPES, ...builtInFilters() });
  const taken = anyCase([...new Set(builtIn.flatMap(slipsOf))]).replaceAll(ANY_CHARACTER, '.');
  return { type: 'string', not: { type: 'string', pattern: taken } };
}

/** A name, and what one wrong, missing, added or swapped letter makes of it. */
function slipsOf(name: string): string[] {
  // Too many real words are that close to a very short name.
  if (name.length < 4) return [name];
  const slips = [...name].flatMap((letter, at) => {
    const [before, after] = [name.slice(0, at), name.slice(at + 1)];
    return [
      before + ANY_CHARACTER + after,
      before + after,
      before + ANY_CHARACTER + letter + after,
      before + after.slice(0, 1) + letter + after.slice(1),
    ];
  });
  return [...slips, name + ANY_CHARACTER];
}

/** One flat `anyOf`, without repeats. */
function anyOf(options: readonly Json[]): Json {
  const flat = options.flatMap((json) =>
    Object.keys(json).join() === 'anyOf' ? (json['anyOf'] as Json[]) : [json],
  );
  const distinct = [...new Map(flat.map((json) => [JSON.stringify(json), json])).values()];
  return distinct.length === 1 && distinct[0] ? distinct[0] : { anyOf: distinct };
}

function descriptionOf(part: Part): string | undefined {
  const inner = part.wrapped ? [part.wrapped] : (part.pipe ?? []);
  return part.description ?? inner.map(descriptionOf).findLast(Boolean);
}
