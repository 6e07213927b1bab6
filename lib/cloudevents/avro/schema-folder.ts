import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeValue, reasonOf } from '../validation-error.js';
import { type AvroSchema, checkSchemaText, fullNameOf, inlineReferences } from './schemas.js';

/**
 * Finds a schema by its full name in the `.avsc` files of a folder and its subfolders. File names
 * do not matter. The result includes the types that the schema uses from other files.
 *
 * @example
 * new AvroFormat({ avsc, schema: loadAvroSchema('schemas', 'com.example.Order') });
 */
export function loadAvroSchema(folder: string, fullName: string): AvroSchema {
  const known = new Map<string, unknown>();
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  for (const file of files.filter((each) => each.endsWith('.avsc')).sort()) {
    const path = join(folder, file);
    for (const schema of [readSchema(path)].flat()) {
      const name = fullNameOf(schema);
      if (name === undefined) continue;
      if (known.has(name)) throw new Error(`${path}: ${name} is defined by an earlier file too`);
      known.set(name, schema);
    }
  }
  if (!known.has(fullName)) {
    const names = [...known.keys()].join(', ') || 'no named schema';
    throw new Error(`${folder} has no schema named ${describeValue(fullName)}; it has ${names}`);
  }
  return inlineReferences(known.get(fullName), known);
}

function readSchema(path: string): unknown {
  try {
    const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
    const problem = checkSchemaText(text, Infinity);
    if (problem) throw new Error(problem);
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${path}: ${reasonOf(error)}`, { cause: error });
  }
}
