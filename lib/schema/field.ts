/**
 * Building blocks for the schemas of settings. Each accepts the forms that people write, has its
 * own error messages, and can be turned into JSON Schema. They are valibot schemas, so
 * `v.optional`, `v.pipe`, `v.check` and `v.description` apply. Build them inside a function, never
 * at import.
 *
 * A schema's output must be plain data that the schema would accept again: `writer.options` shows
 * it, `writer.configure` edits it, and a reload compares it to find what changed.
 */
import * as v from 'valibot';

/** A schema that takes any input and returns `Output`. */
export type Field<Output = unknown> = v.GenericSchema<unknown, Output>;

/** How a field is written in a file. It is turned into JSON Schema when the package is built. */
export type Form =
  | { kind: 'json'; schema: Readonly<Record<string, unknown>> }
  | { kind: 'names'; names: readonly string[] }
  | { kind: 'settings'; entries: v.ObjectEntries; open?: boolean }
  | { kind: 'list' | 'table'; of: v.GenericSchema }
  | { kind: 'either'; options: readonly v.GenericSchema[] }
  | { kind: 'code' };

/** Records how a schema is written in a file. */
export function withForm<Output>(form: Form, schema: Field<Output>): Field<Output> {
  return Object.assign(schema, { form });
}

/** A single value. `parse` returns `undefined` to refuse it, and `errorMessage` then says why. */
export function scalar<Output>(
  form: Form,
  parse: (input: unknown) => Output | undefined,
  errorMessage: (input: unknown) => string,
): Field<Output> {
  const read = v.rawTransform<unknown, Output>(({ dataset, addIssue, NEVER }) => {
    const output = parse(dataset.value);
    if (output !== undefined) return output;
    addIssue({ message: errorMessage(dataset.value) });
    return NEVER;
  });
  return withForm(form, v.pipe(v.unknown(), read));
}

/** The schema of a setting that may be left out. */
export type Optional<Output> = v.OptionalSchema<Field<Output>, undefined>;

/** A setting that may be left out, with the sentence that an editor shows for it. */
export function optional<Output>(schema: Field<Output>, description?: string): Optional<Output> {
  return v.optional(
    description === undefined ? schema : v.pipe(schema, v.description(description)),
  );
}
