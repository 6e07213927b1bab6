import { describe, expect, it } from '@jest/globals';
import { readdirSync } from 'node:fs';
import { tempFolder } from '../support/temp.js';
import { file, logwright } from './logwright.js';

function check(settings: object, args: string[] = [], env = {}) {
  const cwd = tempFolder();
  file(JSON.stringify(settings, undefined, 1), 'logging.json', cwd);
  return logwright(['check', 'logging.json', ...args], '', { cwd, env }).then((result) => ({
    ...result,
    files: readdirSync(cwd),
  }));
}

describe('logwright check', () => {
  it('says what sampling and throttling leave out', async () => {
    const { stdout } = await check({
      sample: { rate: 0.07, routes: { '/health': 0 } },
      throttle: true,
    });
    expect(stdout.replace(/ +/g, ' ')).toContain(`Left out on purpose
 sample /health keeps 0% of the activities that go well
 sample (default) keeps 7% of the activities that go well
 throttle keeps 100 entries of a kind in 10s
`);
  });

  it('prints what goes where, opens nothing and tells no secret', async () => {
    const settings = {
      levels: { 'Route*': 'off' },
      filters: { type: 'category', deny: ['Heartbeat', 'Ping'] },
      listeners: {
        audit: { type: 'file', path: 'logs/audit.log', roll: { every: 'day', keep: 30 } },
        central: {
          type: 'http',
          url: 'http://127.0.0.1:1/${SECRET}',
          delivery: { spool: 'spool' },
        },
        spare: { type: 'console', format: { template: '{tenant}' }, level: 'error' },
      },
      sources: { Audit: ['audit', 'db'], Payments: { listeners: 'db', level: 'warn' } },
      specialSources: { unprocessed: [], all: 'central' },
    };
    const result = await check(settings, ['--listener', 'db', '--token', 'tenant'], {
      SECRET: 'hunter2',
    });
    expect(result).toMatchObject({ stderr: '', code: 0, files: ['logging.json'] });
    expect(result.stdout).toBe(`logging.json is valid

Levels
  Route*                    off
  (default)                 info and above

Filters
  filters[0]                category deny=Heartbeat,Ping

Routes
  Audit                     → audit, db
  Payments                  → db; warn and above
  (any other category)      → nowhere
  (every entry)             → central
  (logging's own failures)  → standard error

Listeners
  db                        given in code
  audit                     file logs/audit.log; rolls every day, keeps 30
  central                   http http://127.0.0.1:1; spooled
  spare                     console; error and above; as a template

Warning: no source names the listener spare, so it gets nothing
`);
  });

  it('sends every entry to the default console when nothing is stated', async () => {
    expect((await check({})).stdout).toMatch(/\(every entry\) +→ console\n/);
  });

  it.each([
    ['a.yaml', ''],
    ['a.yaml', '# level: debug\n\n'],
    ['a.yaml', '---\nlevel:\nservice: ${NOT_SET:-}\n'],
    ['a.json', '// later\n'],
    ['a.json', '{}'],
    ['a.json', '{ "$schema": "logging.schema.json" }'],
  ])('warns that %s sets nothing when it holds %j', async (name, text) => {
    expect(await logwright(['check', file(text, name)])).toMatchObject({
      stdout: expect.stringContaining('\nWarning: the file sets nothing'),
      code: 0,
    });
  });

  it('names the line and the setting of each fault, and exits with 1', async () => {
    const { stdout, stderr, code } = await check({ level: 'inof', listners: {} });
    expect([stdout, code]).toEqual(['', 1]);
    expect(stderr).toMatch(
      /^logwright: logging.json is not valid\nlogging.json:3: listners: .*"listeners"/,
    );
  });

  it('exits with 3 if there is no such file', async () => {
    expect((await logwright(['check', 'none.yaml'])).code).toBe(3);
  });
});
