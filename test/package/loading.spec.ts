import { describe, expect, test } from '@jest/globals';
import { linesOf, tempFolder } from '../support/temp.js';
import { expectEverything } from './support/expect-everything.js';
import { inProject, node, SUBPATHS } from './support/users.js';

const specifierOf = (subpath: string) => `nestjs-logwright${subpath && `/${subpath}`}`;

/** Evaluates `body` as a CommonJS script in a user's project, and gives what it returns. */
async function evaluate(nest: number, body: string, { major = 20, flags = [] as string[] } = {}) {
  const script = `(async () => { ${body} })().then((value) => console.log(JSON.stringify(value)))`;
  const { stdout } = await node(major, inProject(nest), ...flags, '-e', script);
  return JSON.parse(linesOf(stdout).at(-1)!);
}

/** Makes `require` take the CommonJS build, as it does under jest and before Node 20.19. */
const commonJs = { flags: ['--no-experimental-require-module'] };

test.each([20, 24])('on Node %i, import and require load one copy', async (major) => {
  const body = `const required = require('nestjs-logwright');
    const imported = await import('nestjs-logwright');
    return ['Log', 'LogWriter', 'LoggingModule'].map((name) => imported[name] && imported[name] === required[name]);`;
  expect(await evaluate(11, body, { major })).toEqual([true, true, true]);
});

describe.each(['', ...SUBPATHS].map(specifierOf))('%s', (specifier) => {
  test('has the same exports in both builds, and needs no optional peer but its own', async () => {
    // Nest 12 has no CommonJS build, and only its user has OpenTelemetry.
    const nest = specifier.endsWith('/opentelemetry') ? 12 : 11;
    const body = `const names = (module) => Object.entries(module).map(([name, value]) =>
        typeof value === 'function' ? name + ' is ' + value.name : name).sort();
      return [require.resolve('${specifier}'), names(require('${specifier}')), names(await import('${specifier}'))];`;
    const [path, required, imported] = await evaluate(nest, body, commonJs);
    expect(path).toMatch(/\.cjs$/);
    expect(imported).not.toEqual([]);
    expect(required).toEqual(imported);
    expect(imported.join()).not.toContain('$');
  });
});

test('the user of Nest 11 was given no optional peer', async () => {
  await expect(evaluate(11, `require('@opentelemetry/api')`)).rejects.toThrow('MODULE_NOT_FOUND');
});

test.each(['cloudevents', 'messaging', 'database', 'email'])('/%s loads no Nest', async (name) => {
  const body = `require('${specifierOf(name)}'); return Object.keys(require.cache);`;
  const files: string[] = await evaluate(11, body, commonJs);
  expect(files).toContainEqual(expect.stringContaining(`dist/${name}.cjs`));
  expect(files.filter((file) => file.includes('@nestjs'))).toEqual([]);
});

test('after Nest, the root loads a few files of its own, and no parser or network module', async () => {
  const body = `require('@nestjs/common'); require('@nestjs/core');
    const Module = require('node:module');
    const asked = [];
    const { require: original } = Module.prototype;
    Module.prototype.require = function (name) { asked.push(name); return original.call(this, name); };
    const before = new Set(Object.keys(require.cache));
    require('nestjs-logwright');
    return { asked, files: Object.keys(require.cache).filter((file) => !before.has(file)) };`;
  const { asked, files }: Record<string, string[]> = await evaluate(11, body, commonJs);
  expect(files.filter((file) => !file.includes('/nestjs-logwright/dist/'))).toEqual([]);
  expect(files.length).toBeLessThanOrEqual(5);
  expect(asked.filter((name) => /^node:(zlib|tls|dgram|https?|child_process)$/.test(name))).toEqual(
    [],
  );
});

test.each([
  [12, 'esm', 20, []],
  [12, 'cjs', 24, []],
  [11, 'cjs', 20, commonJs.flags],
])(
  'what loads on first use works with Nest %i, as %s on Node %i',
  async (nest, format, major, flags) => {
    const app = inProject(nest, format, 'dist/everything.js');
    expectEverything(await node(major, tempFolder(), ...flags, app));
  },
);

describe('the code of a destination or a parser', () => {
  const loadedBy = async (options: string) => {
    const body = `const writer = require('nestjs-logwright').createLogWriter(${options});
      const files = Object.keys(require.cache).filter((file) => /logwright\\/dist|\\/yaml\\//.test(file));
      await writer.close();
      return files.map((file) => require('node:fs').readFileSync(file, 'utf8')).join('');`;
    const code: string = await evaluate(11, body, commonJs);
    const names = ['ConsoleSink', 'FileSink', 'StoreSink', 'DeliveryQueue', 'SyslogListener'];
    const functions = ['parseJson', 'parseYaml', 'compileTemplate', 'maskEmails'];
    return [
      ...names.filter((name) => code.includes(`var ${name} = class`)),
      ...functions.filter((name) => new RegExp(`function ${name}\\(\\w`).test(code)),
    ];
  };

  test('is not loaded unless the options name it, except for the console', async () => {
    expect(await loadedBy('')).toEqual(['ConsoleSink']);
  });

  test('is loaded with the writer, and not after a test file has ended', async () => {
    const options = `{
      listeners: { out: { type: 'syslog', format: { template: '{message}' } } },
      redact: { presets: 'email' },
    }`;
    expect(await loadedBy(options)).toEqual([
      'ConsoleSink',
      'DeliveryQueue',
      'SyslogListener',
      'compileTemplate',
      'maskEmails',
    ]);
  });
});

test("after a test runner has reset its modules, what loads late still joins the writer's copy", async () => {
  const body = `const { createLogWriter, LoggingOptionsError } = require('nestjs-logwright');
    for (const file of Object.keys(require.cache)) delete require.cache[file];
    try {
      createLogWriter({ listeners: { out: { type: 'file' } } });
    } catch (error) {
      return error instanceof LoggingOptionsError;
    }`;
  expect(await evaluate(11, body, commonJs)).toBe(true);
});

test('a writer with a console, memory and a plain listener starts while a test has mocked fs', async () => {
  const body = `const { createLogWriter } = require('nestjs-logwright');
    require('node:fs').readFileSync = () => '{ "port": 3000 }';
    const writer = createLogWriter({ listeners: {
      json: { type: 'console' },
      pretty: { type: 'console', format: 'pretty' },
      memory: { type: 'memory' },
      own: { write() {} },
    } });
    return Object.keys(writer.stats());`;
  expect(await evaluate(11, body)).toEqual(['json', 'pretty', 'memory', 'own']);
});

test("what loads on first use is out of the reach of a test's fake timers", async () => {
  const body = `const { createLogWriter } = await import('nestjs-logwright');
    require('node:test').mock.timers.enable({ apis: ['setTimeout', 'setInterval', 'setImmediate'] });
    let sent = 0;
    const send = async (entries) => void (sent += entries.length);
    const writer = createLogWriter({ listeners: { out: { send } } });
    for (let index = 0; index < 3000; index++) writer.info('a');
    return { ...(await writer.flush()), sent };`;
  expect(await evaluate(11, body)).toEqual({ complete: true, pending: 0, sent: 3000 });
});

test('a file of another version, as after an upgrade in place, is refused by name', async () => {
  const body = `const { createLogWriter } = require('nestjs-logwright');
    const dist = require('node:path').dirname(require.resolve('nestjs-logwright'));
    require(dist + '/chunks/lazy/masks.cjs').buildId = 'newer';
    try {
      createLogWriter({ redact: { presets: 'email' } });
    } catch (error) {
      return error.message;
    }`;
  expect(await evaluate(11, body)).toContain(
    'masks.cjs: it is not from the version that is running',
  );
});

test('the schema and the manifest can be read by name', async () => {
  const body = `return [require('nestjs-logwright/logging.schema.json'), require('nestjs-logwright/package.json')];`;
  const [schema, manifest] = await evaluate(11, body);
  expect(schema.properties).toHaveProperty('listeners');
  expect(Object.keys(manifest.exports)).toEqual([
    '.',
    ...[...SUBPATHS, 'logging.schema.json', 'package.json'].map((name) => `./${name}`),
  ]);
});
