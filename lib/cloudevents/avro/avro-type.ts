/** The part of the `avsc` module that `AvroFormat` uses. Get it with `import avsc from 'avsc'`. */
export interface AvroLibrary {
  readonly Type: { forSchema(schema: never, options: { wrapUnions: boolean }): unknown };
}

/** A field of a record type. */
export interface AvroField {
  readonly name: string;
  readonly type: AvroType;
  defaultValue(): unknown;
}

/** The members that we use of a compiled `avsc` type. Which of them exist depends on `typeName`. */
export interface AvroType {
  readonly typeName: string;
  readonly name: string | undefined;
  readonly branchName: string;
  readonly fields: readonly AvroField[];
  readonly types: readonly AvroType[];
  readonly itemsType: AvroType;
  readonly valuesType: AvroType;
  readonly size: number;
  isValid(value: unknown): boolean;
  toBuffer(value: unknown): Buffer;
  fromBuffer(bytes: Buffer, resolver?: unknown): unknown;
  createResolver(writer: AvroType): unknown;
}

/** The `typeName` of a union. All are wrapped, so that a value always names its branch. */
export const UNION = 'union:wrapped';

export function compile(avsc: AvroLibrary, schema: unknown): AvroType {
  return avsc.Type.forSchema(schema as never, { wrapUnions: true }) as AvroType;
}

/** Returns the branches of a union, or a list with just the type if it is not a union. */
export function branchesOf(type: AvroType): readonly AvroType[] {
  return type.typeName === UNION ? type.types : [type];
}
