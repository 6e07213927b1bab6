import { describe, expect, it } from '@jest/globals';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { ecsLine } from '../../lib/formatters/presets/ecs.js';
import { gcpFormat } from '../../lib/formatters/presets/gcp.js';
import { prettyFormat } from '../../lib/formatters/pretty/pretty.js';
import { times, tracedCalls, WIDE_SELECT } from '../support/traced-calls.js';
import { recordingWriter } from '../support/writers.js';

function app() {
  const recording = recordingWriter();
  return { ...recording, ...tracedCalls(recording.writer) };
}

/** The lines from the category on, with `T` for each duration. */
function pretty(entry: LogEntry) {
  const text = prettyFormat()(entry).slice(28);
  return text.replace(/[\d.]+ m?s\b/g, 'T').split(/\n {13}/);
}

const SHORT_SELECT = 'SELECT … FROM "orders" "o" WHERE "o"."id" = $1';

describe('pretty', () => {
  it('says nothing twice of a query or a call', async () => {
    const { entries, request, query, get } = app();
    await request('/orders', async () => {
      await query('SELECT 1', { slow: true });
      await query(WIDE_SELECT);
      await get('http://stock/items/7');
    });
    expect(entries.flatMap(pretty)).toEqual([
      'Sql                SELECT ? T slow  db=postgresql rows=1',
      `Sql                ${SHORT_SELECT} T  db=postgresql rows=1`,
      'HttpClient         GET stock/items/7 200 T',
      'Http               GET /orders 200 T (2 queries in T, 1 call in T)',
    ]);
  });

  it('prints the whole statement of a query that failed, in short lines', async () => {
    const { entries, query } = app();
    await query(WIDE_SELECT, { error: Error('gone') });
    const [first, ...rest] = pretty(entries[0]);
    expect(first.slice(19)).toBe(`${SHORT_SELECT} T  Error: gone  db=postgresql rows=1`);
    expect(rest.join(' ')).toBe(WIDE_SELECT);
    expect(rest.filter((line) => line.length > 100)).toEqual([]);
  });

  it("puts a request's likely N+1, headers and bodies below its line", async () => {
    const { entries, request, query } = app();
    await request('/orders', () => times(12, () => query(WIDE_SELECT)), undefined, {
      slow: true,
      headers: { accept: '*/*' },
      requestBody: { note: 'x'.repeat(90), items: [1, 2] },
      responseBody: 'a\n\x1b',
    });
    expect(pretty(entries.at(-1)!)).toEqual([
      'Http               GET /orders 200 T slow (12 queries in T)',
      `likely N+1: ×12 in T  ${SHORT_SELECT}`,
      'headers: {"accept":"*/*"}',
      'requestBody:',
      `  note: "${'x'.repeat(90)}"`,
      '  items: [1,2]',
      'responseBody: "a\\n\\u001b"',
    ]);
  });

  it("prints the app's own properties of those names as any others", () => {
    const { entries, tracer, log } = app();
    const properties = { statement: 'a…', queries: 2, repeatedQueries: [null], slow: 'no' };
    tracer.trace('Sql', () => log.info('done', { queries: 2, queryMs: 1, slow: true }), {
      properties,
    });
    expect(entries.flatMap(pretty).map((line) => line.split('  ').at(-1))).toEqual([
      'queries=2 queryMs=1 slow=true',
      'statement="a…" queries=2 repeatedQueries=[null] slow=no',
    ]);
  });
});

it('takes no outgoing call for a request, though a scope around it is named Http', async () => {
  const { entries, tracer, get } = app();
  await tracer.trace('Http', () => get('http://stock/items'));
  const [call] = entries;
  expect(call.categories).toEqual(['HttpClient', 'Http']);
  expect(pretty(call)).toEqual(['HttpClient         │ GET stock/items 200 T']);
  expect(Object.keys(JSON.parse(ecsLine(call))).filter((key) => /^http|^url/.test(key))).toEqual(
    [],
  );
  expect(JSON.parse(gcpFormat()(call))).not.toHaveProperty('httpRequest');
});
