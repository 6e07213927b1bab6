/** The SQL dialect of a database. Use `mysql` for MariaDB too. */
export type Dialect = 'postgres' | 'mysql';

const SCHEMA_VERSION = 1;

/** The table's comment, which records the version of its schema. */
export const SCHEMA_COMMENT = `nestjs-logwright schema ${SCHEMA_VERSION}`;

/** A checked table name. Its parts need no escaping inside quotes of any kind. */
export interface Table {
  readonly schema: string | undefined;
  readonly name: string;
}

export function parseTable(given: unknown): Table {
  const parts =
    typeof given === 'string' && /^(?:([a-z_]\w{0,62})\.)?([a-z_]\w{0,62})$/i.exec(given);
  if (parts) return { schema: parts[1], name: parts[2] as string };
  throw new TypeError(
    `table: ${JSON.stringify(given)} is not a table name; use up to 63 letters, digits and ` +
      'underscores, as in "log_entries" or "audit.log_entries"',
  );
}

/** Returns the table's full name, with each part between `quote` characters. */
export function quoteTable({ schema, name }: Table, quote: '"' | '`' | ''): string {
  const parts = schema === undefined ? [name] : [schema, name];
  return parts.map((part) => quote + part + quote).join('.');
}

/** Throws unless `comment` shows that this version can read and write the table. */
export function checkSchema(table: Table, comment: string | undefined): void {
  const name = quoteTable(table, '');
  if (comment === undefined) {
    throw new Error(
      `The table ${name} does not exist; create it with the SQL from databaseSchema(), or set createSchema`,
    );
  }
  const version = Number(/nestjs-logwright schema (\d+)/.exec(comment)?.[1]);
  if (version === SCHEMA_VERSION) return;
  throw new Error(
    version > SCHEMA_VERSION
      ? `The table ${name} has schema version ${version}, and this nestjs-logwright knows only ` +
          `version ${SCHEMA_VERSION}; upgrade the package, or name another table`
      : `The table ${name} is not a log table: its comment lacks "${SCHEMA_COMMENT}"; name another ` +
          'table, or create this one with the SQL from databaseSchema()',
  );
}
