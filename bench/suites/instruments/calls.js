import { createRequire } from 'node:module';

// OpenTelemetry patches pg only when it is loaded with `require`.
export const loadPg = () => createRequire(import.meta.url)('pg');

const COLUMNS = ['oid', 'typname', 'typlen', 'typtype', 'typcategory', 'typisdefined']
  .map((name) => `"Type"."${name}" AS "Type_${name}"`)
  .join(', ');
const SELECT = `SELECT ${COLUMNS} FROM "pg_type" "Type" WHERE "Type"."oid" = `;

function queries(send) {
  const connectionString = process.env.POSTGRES_URL;
  if (!connectionString) throw new Error('Set POSTGRES_URL to a database');
  const pool = new (loadPg().Pool)({ connectionString, max: 4 });
  return { call: (index) => send(pool, index) };
}

/** Each opens a client, and returns `call(index)`. */
export const CALLS = {
  parameters: () => queries((pool, index) => pool.query(`${SELECT}$1`, [index % 100])),
  // Each text is new, as it is when Sequelize writes an id into it.
  literals: () =>
    queries((pool, index) =>
      pool.query(`${SELECT}${index % 100} AND "Type"."typname" <> 'name ${index}' LIMIT 1`),
    ),
  fetch: (url) => ({
    call: async (index) => (await fetch(`${url}/users/${index}?fields=name`)).json(),
  }),
};
