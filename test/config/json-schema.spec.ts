import { describe, expect, it } from '@jest/globals';
import { Ajv } from 'ajv';
import { parse } from 'yaml';
import { checkConfigFile } from '../../lib/config/file/check-config-file.js';
import { checkSettings } from '../../lib/config/options/check-options.js';
import { LISTENER_TYPES } from '../../lib/listeners/registry.js';
import makeSchema from '../../scripts/schema.js';
import { configFile, recorder } from './support.js';

const schema = makeSchema();
const validate = new Ajv({
  strict: true,
  allowMatchingProperties: true,
  code: { optimize: false },
  inlineRefs: false,
}).compile(schema);
const code = { listenerTypes: { probe: recorder }, filterTypes: { odd: () => () => true } };

const EVERY_TYPE = `
listeners:
  console: { type: console, format: pretty }
  file: { type: file, path: a.log, format: { template: '{message}' }, roll: { size: 10 mb, every: Day, maxAge: 30d } }
  xml: { type: xml, path: a.xml }
  store: { type: store, path: store, maxSize: 1GB }
  memory: { type: memory }
  'null': { type: 'null' }
  http: { type: http, url: 'http://127.0.0.1/', delivery: { spool: spool, timeout: '00:00:05' } }
  webhook: { type: webhook, url: 'http://127.0.0.1/' }
  syslog: { type: syslog, host: 127.0.0.1 }`;

describe('the JSON Schema', () => {
  it.each([
    EVERY_TYPE,
    '{ $schema: x, Level: WARNING, enabled: "true", levels: { "A*": off }, sources: }',
    'level: ${SHOP_UNSET:-info}\nlimits: { depth: "5", entrySize: "${SHOP_UNSET:-1MB}" }',
    'sources: { A: console, B: { listeners: [console], filters: { type: id, property: n, ids: 1 } } }\nspecialSources: { all: [] }',
    'listeners: { mine: { type: probe, anything: [1], filters: [{ type: odd, x: 1 }] } }',
    'redact: { patterns: [a] }\nholdUntilError: true\nwatch: { property: user, values: [1, a] }\ncontextProviders: request',
  ])('%#: accepts what start-up accepts', (text) => {
    const options = checkConfigFile(configFile(text), code);
    expect(checkSettings(options)).toEqual(options);
    validate(parse(text));
    expect(validate.errors).toBeNull();
  });

  it.each([
    'levl: info',
    'level: loud',
    'configFile: a.yaml',
    'limits: { entrySize: 100 }',
    'flushTimeout: soon',
    'listeners: { a: { type: file, path: a.log, roll: { size: 10 meg } } }',
    'listeners: { a: { type: console, path: a.log } }',
    'listeners: { a: { use: b } }',
    'filters: { type: category, alow: A }',
    'listeners: { a: { type: fiel, path: a.log } }',
    'listeners: { a: { type: Consol } }',
    'listeners: { a: { type: sysslog, host: a } }',
    'listeners: { a: { type: https, url: "https://127.0.0.1/" } }',
    'filters: { type: catagory, allow: A }',
    'formats: { mine: text }',
  ])('refuses %s, as start-up does', (text) => {
    expect(() => checkConfigFile(configFile(text), code)).toThrow(/logging\.yaml:1: /);
    expect(validate(parse(text))).toBe(false);
  });

  it('is tried on every built-in listener', () => {
    expect(Object.keys(parse(EVERY_TYPE).listeners).sort()).toEqual(
      Object.keys(LISTENER_TYPES).sort(),
    );
  });

  it('tells an editor what a setting is for', () => {
    expect(schema).toMatchObject({
      properties: { level: { description: expect.stringContaining('lowest level') } },
    });
  });
});
