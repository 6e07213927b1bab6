import { afterEach, describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { stringify } from 'yaml';
import { checkConfigFile } from '../../lib/config/file/check-config-file.js';
import { ConfigFile } from '../../lib/config/file/config-file.js';
import { LoggingOptionsError } from '../../lib/schema/options-error.js';
import { tempFolder } from '../support/temp.js';
import { configFile, faultOf, open, recorder } from './support.js';

const YAML = `# A shop's logging
service: café
level: warn
levels:
  Orders: debug
listeners:
  audit:
    type: file
    path: audit.log
    enabled: true
    roll: { size: 10MB, keep: 30 }
specialSources:
  all: [audit]
flushTimeout: 5s
`;

const EXPECTED = {
  service: 'café',
  level: 'warn',
  levels: { Orders: 'debug' },
  listeners: {
    audit: {
      type: 'file',
      path: 'audit.log',
      enabled: true,
      roll: { size: 10 * 2 ** 20, keep: 30 },
    },
  },
  specialSources: { all: ['audit'] },
  flushTimeout: 5000,
  filters: [],
  sources: {},
  watch: [],
};

const JSONC = `// A shop's logging
{
  "$schema": "./logging.schema.json",
  "Service": "caf\\u00e9", /* the name */ "LEVEL": "Warning",
  "Levels": { "Orders": "DEBUG", },
  "Listeners": { "audit": { "Type": "File", "Path": "audit.log", "Enabled": "True", "Roll": { "Size": "10 mb", "Keep": "30" } } },
  "SpecialSources": { "All": "audit" },
  "FlushTimeout": "00:00:05",
  "Sources": null,
}`;

const wide = (text: string) => Buffer.from(text, 'utf16le');
const refusalOf = (content: string | Buffer, name?: string) => {
  const path = configFile(content, name);
  return faultOf(() => checkConfigFile(path)).replaceAll(path, basename(path));
};

afterEach(() => void delete process.env['SHOP_VALUE']);

describe('a config file', () => {
  const savings: Record<string, (text: string) => string | Buffer> = {
    'as UTF-8': (text) => text,
    'with a byte-order mark': (text) => `\uFEFF${text}`,
    'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
    'with CR': (text) => text.replaceAll('\n', '\r'),
    'as UTF-16': (text) => wide(`\uFEFF${text}`),
    'as big-endian UTF-16': (text) => wide(`\uFEFF${text}`).swap16(),
    'as UTF-16 with no mark': wide,
  };

  it.each(Object.keys(savings))('saved %s says the same, in YAML and JSON', (how) => {
    for (const [name, text] of [
      ['a.yaml', YAML],
      ['a.JSON', JSONC],
      ['yaml.conf', YAML],
      ['json.conf', JSONC],
    ] as const) {
      expect(checkConfigFile(configFile(savings[how]!(text), name))).toEqual(EXPECTED);
    }
  });

  it('may be empty', () => {
    expect(checkConfigFile(configFile('# later\n')).level).toBe('info');
    expect(checkConfigFile(configFile('', 'a.json')).level).toBe('info');
  });

  it('may have no-break spaces in JSON, which are kept inside text', () => {
    const path = configFile('{\u00a0"service":\u00a0"a\u00a0b" }', 'a.json');
    expect(checkConfigFile(path).service).toBe('a\u00a0b');
  });

  it('may share settings through anchors and merges', () => {
    const text =
      'listeners:\n  a: &quiet { type: "null", level: warn }\n  b: { <<: *quiet, Level: error }\n  c: *quiet';
    expect(
      Object.values(checkConfigFile(configFile(text)).listeners).map((each) => each.level),
    ).toEqual(['warn', 'error', 'warn']);
  });

  it('may name the null listener without quotes', () => {
    expect(checkConfigFile(configFile('listeners: { a: { type: null } }')).listeners).toEqual({
      a: { type: 'null' },
    });
  });

  it('keeps ids as they are written, and off as a level', () => {
    const text =
      '%YAML 1.1\n---\nlevel: off\nfilters: { type: id, property: n, ids: [007, 12345678901234567890, 1.10, 5] }';
    expect(checkConfigFile(configFile(text))).toMatchObject({
      level: 'off',
      filters: [{ ids: ['007', '12345678901234567890', '1.10', '5'] }],
    });
  });

  it('reads the environment, whose values stay text', () => {
    process.env['SHOP_VALUE'] = 'a: ${B}\nlevel: off';
    const text =
      'service: ${SHOP_VALUE}\nlevel: ${SHOP_UNSET:-warn}\ndefaultCategory: $${x}-${SHOP_UNSET:-}$5\nenabled: ${SHOP_UNSET:-}';
    const options = checkConfigFile(configFile(text), { enabled: false });
    expect(options).toMatchObject({
      service: 'a: ${B}\nlevel: off',
      level: 'warn',
      defaultCategory: '${x}-$5',
      enabled: false,
    });
  });

  it.each<[string | Buffer, string, string?]>([
    [
      'level: info\nlistners: {}',
      'logging.yaml:2: listners: there is no such setting; did you mean "listeners"?',
    ],
    [
      YAML.replace('10MB', '10 meg'),
      'logging.yaml:11: listeners.audit.roll.size: "10 meg" is not a size; write it like "10MB"',
    ],
    [
      YAML.replace('    path: audit.log\n', ''),
      'logging.yaml:7: listeners.audit.path: text is needed',
    ],
    [
      YAML.replace('[audit]', '\n    - audit\n    - adit'),
      'logging.yaml:15: specialSources.all[1]: "adit" is not a listener',
    ],
    [
      'filters:\n  type: level\n  min: loud',
      'logging.yaml:3: filters[0].min: "loud" is not a level',
    ],
    ['level: info\nLevel: warn', 'logging.yaml:2: "Level" is already on line 1; keep one'],
    ['levels:\n\tA: warn', 'logging.yaml:2: this line is indented with a tab; use spaces'],
    ['level: info\n---\nlevel: warn', 'logging.yaml:2: a second document starts here; keep one'],
    ['levels:\n  *Service: warn', 'needs quotes'],
    [
      'listeners:\n  a: { type: console,\n    format: { template: {message} } }',
      'logging.yaml:3: listeners.a.format.template: an object is not text',
    ],
    ['limits:\n\u00a0\u00a0level: warn', 'logging.yaml:2: this line has a no-break'],
    ['service:\u00a0shop', 'logging.yaml:1: this line has a no-break'],
    ['level: !!js/function x', 'logging.yaml:1: Unresolved tag'],
    ['- level: info', 'logging.yaml:1: a list is not a set of options; write it like level: info'],
    [
      '\nservice: ${SHOP_UNSET}',
      'logging.yaml:2: service: the environment variable SHOP_UNSET is not set',
    ],
    ['service: ${A-b}', 'logging.yaml:1: service: "${A-b}" is not a variable'],
    ['configFile: other.yaml', 'logging.yaml:1: configFile: only code can set this'],
    ['levels: { __proto__: warn }', 'logging.yaml:1: "__proto__" is reserved'],
    ['a: &a [*a]', 'logging.yaml:1: this alias expands too far'],
    [
      Buffer.from('level: info\nservice: caf\xe9', 'latin1'),
      'logging.yaml:2: this is not UTF-8; save the file as UTF-8',
    ],
    [wide('\uFEFFlevel: info').subarray(0, -1), 'logging.yaml: its UTF-16 is cut short'],
    [
      '{\n"level": "info"\n"service": "a" }',
      'a.json:3: expected "," or "}", but found "\\""',
      'a.json',
    ],
    [
      '{\n/* x\n*/ "level": info }',
      'a.json:3: expected a value (text goes in double quotes), but found "info"',
      'a.json',
    ],
    ['{ "service": "C:\\logs" }', 'a.json:1: this text holds a bad escape', 'a.json'],
    ['{ "level": "info"', 'a.json:1: expected "," or "}", but the file ends', 'a.json'],
    [
      '{ "size": 10mb }',
      'a.json:1: expected a value (text goes in double quotes), but found "10mb"',
      'a.json',
    ],
    ['{ "enabled": true; }', 'a.json:1: expected "," or "}", but found ";"', 'a.json'],
    ['{ "a": 1,\n"A": {\n} }', 'a.json:2: "A" is already on line 1', 'a.json'],
    ['{\n"\\u005f_proto__": {} }', 'a.json:2: "__proto__" is reserved', 'a.json'],
    ['{\n/* later\n', 'a.json:2: this comment is never closed', 'a.json'],
  ])(
    '%#: is refused with the file, the line and the cause',
    (content, message, name = undefined) => {
      expect(refusalOf(content, name)).toContain(message);
    },
  );

  it('is refused if it is missing, a folder, or over 1 MiB', () => {
    const folder = tempFolder();
    expect(faultOf(() => open({ configFile: join(folder, 'a.yaml') }))).toContain(
      'there is no file at',
    );
    expect(faultOf(() => open({ configFile: folder }))).toContain('it is not a regular file');
    expect(refusalOf('#'.repeat(2 ** 20 + 1))).toBe(
      'logging.yaml: it has 1048577 bytes; the most is 1 MiB',
    );
  });

  it('is not blamed for a fault in code', () => {
    expect(
      faultOf(() => open({ level: 'loud' as never, configFile: configFile('service: a') })),
    ).toMatch(/^level: /);
  });

  it('is refused promptly when it is built to exhaust the reader', () => {
    const laughs = Array.from(
      { length: 9 },
      (_, i) => `a${i + 1}: &a${i + 1} [${`*a${i},`.repeat(9)}]`,
    );
    expect(refusalOf(['a0: &a0 x', ...laughs].join('\n'))).toMatch(
      /^logging\.yaml:\d: this alias expands too far/,
    );
    expect(refusalOf(`a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(1000)}]`)).toContain(
      'expands too far',
    );
    expect(refusalOf(`a: ${'['.repeat(5000)}`)).toContain('nests more than 32 deep');
    expect(refusalOf('['.repeat(1_000_000), 'a.json')).toContain('nests more than 32 deep');
    expect(refusalOf(`{"service":"${'${'.repeat(400_000)}"}`, 'a.json')).toContain(
      'is not a variable',
    );
    expect(refusalOf(`${'/**/ '.repeat(200_000)}x`, 'a.json')).toContain('expected a value');
    const keys = Array.from({ length: 10_000 }, (_, i) => `"k${i}":1`);
    expect(refusalOf(`{${keys.join()}}`, 'a.json')).toContain('and 9980 more');
  });

  it('reads back any data that JSON or YAML wrote', () => {
    const key = fc.stringMatching(/^[a-z*: -]{1,6}$/);
    const text = fc.string({ unit: 'grapheme' }).filter((each) => !each.includes('${'));
    const data = fc.object({
      key,
      values: [text, fc.integer(), fc.boolean(), fc.constant(null)],
      maxDepth: 2,
      maxKeys: 3,
    });
    fc.assert(
      fc.property(data, (value) => {
        expect(
          new ConfigFile('a.json', Buffer.from(JSON.stringify(value, null, 1))).settings,
        ).toEqual(value);
        expect(new ConfigFile('a.yaml', Buffer.from(stringify(value))).settings).toEqual(value);
      }),
      { seed: 6, numRuns: 100 },
    );
  });

  it('gives settings or a clear error, however it is damaged', () => {
    const damage = fc.array(
      fc.tuple(fc.nat(), fc.constantFrom(...Buffer.from('{}[]"\'\\/*&:,!?-|$#<\n\t \0é'))),
      { minLength: 1, maxLength: 4 },
    );
    fc.assert(
      fc.property(fc.constantFrom('a.yaml', 'a.json'), damage, (name, changes) => {
        const bytes = Buffer.from(name === 'a.yaml' ? YAML : JSONC);
        for (const [place, byte] of changes) bytes[place % bytes.length] = byte;
        try {
          expect(new ConfigFile(name, bytes).settings).toEqual(expect.any(Object));
        } catch (error) {
          expect(error).toBeInstanceOf(LoggingOptionsError);
          expect((error as Error).message).toMatch(/^a\.(yaml|json)(:\d+)?: \S/);
        }
      }),
      { seed: 7, numRuns: 400 },
    );
  });
});

describe('a file over options in code', () => {
  it('merges by key in any case, and replaces lists and listeners of another type', () => {
    const instance = recorder();
    const text = `
      LEVELS: { orders: error }
      listeners:
        Audit: { roll: { keep: 2 }, path: b.log }
        mine: { level: warn }
        other: { type: console }
      sources: { A: { level: warn }, B: mine }
      redact: true
      filters: []`;
    const options = checkConfigFile(configFile(text), {
      levels: { Orders: 'debug', Db: 'warn' },
      listeners: {
        audit: { type: 'file', roll: { size: 4096 } } as never,
        mine: instance,
        other: { type: 'file', path: 'c.log' },
      },
      sources: { A: 'audit', B: { listeners: 'audit', level: 'error' } },
      specialSources: { all: [] },
      redact: { keys: 'pin' },
      filters: () => true,
    });
    expect(options).toMatchObject({
      levels: { Orders: 'error', Db: 'warn' },
      redact: { keys: ['pin'] },
      filters: [],
    });
    expect(options.listeners).toEqual({
      audit: { type: 'file', path: 'b.log', roll: { size: 4096, keep: 2 } },
      mine: { use: instance, level: 'warn' },
      other: { type: 'console' },
    });
    expect(options.sources).toEqual({
      A: { listeners: ['audit'], level: 'warn' },
      B: { listeners: ['mine'], level: 'error' },
    });
  });

  it("names the user's own types and formats, and opens nothing when only checked", async () => {
    const out = recorder();
    const path = configFile(
      'listeners:\n  mine: { type: Probe, filters: { type: startswith, text: a } }\n  loud: { type: file, path: "${SHOP_VALUE}", format: shout }',
    );
    const log = (process.env['SHOP_VALUE'] = join(dirname(path), 'logs', 'loud.log'));
    const code = {
      listenerTypes: { probe: () => out },
      filterTypes: {
        startsWith:
          ({ text }: { text: string }) =>
          (entry: { message: string }) =>
            entry.message.startsWith(text),
      },
      formats: { shout: (entry: { message: string }) => entry.message.toUpperCase() },
    };
    checkConfigFile(path, code);
    expect(existsSync(dirname(log))).toBe(false);

    const writer = open({ ...code, configFile: path });
    writer.info('apple');
    writer.info('pear');
    await writer.close();
    expect(out.messages).toEqual(['apple']);
    expect(readFileSync(log, 'utf8')).toBe('APPLE\nPEAR\n');
  });
});
