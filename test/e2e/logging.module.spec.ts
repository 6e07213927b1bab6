import { describe, expect, it } from '@jest/globals';
import {
  ConsoleLogger,
  Controller,
  Get,
  Global,
  Inject,
  Injectable,
  Logger,
  type LogLevel,
  Module,
  Scope,
} from '@nestjs/common';
import { LazyModuleLoader, NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  Log,
  LogContext,
  type LogEntry,
  LoggingModule,
  type LoggingOptions,
  LogWriter,
  Trace,
  Tracer,
} from '../../lib/index.js';
import {
  closing,
  gate,
  PatientRecorder,
  QUIET,
  rootModule,
  serve,
  standalone,
} from './support/apps.js';

@Injectable()
class Orders {
  constructor(readonly log: Log) {}
  @Trace()
  place() {
    new Logger('Legacy').log('placed');
  }
}

function refuse(): never {
  throw new Error('no database');
}

@Controller()
class Unbuildable {
  constructor() {
    refuse();
  }
}

/** The logger behind Nest's static `Logger`. */
const nestLogger = () => Reflect.get(Logger, 'staticInstanceRef');
const NEST_DEFAULT = nestLogger();

function ownLogger() {
  const lines: unknown[] = [];
  const keep = (message: unknown) => void lines.push(message);
  return { lines, log: keep, warn: keep, error: keep };
}

/** Nest keeps its logger and its levels for the whole process. */
function restoringNestLogger() {
  closing({
    close() {
      Logger.overrideLogger(['verbose']);
      Reflect.set(Logger, 'logLevels', undefined);
      Logger.overrideLogger(NEST_DEFAULT);
    },
  });
}

describe('an injected Log', () => {
  it('is named after the class that asks, and leaves it a singleton', async () => {
    @Injectable()
    class Helper {
      @Inject(Log) readonly log!: Log;
    }
    @Injectable()
    class Billing {
      constructor(
        readonly log: Log,
        readonly helper: Helper,
      ) {}
    }
    const { app } = await standalone({ providers: [Orders, Billing, Helper] });
    expect(app.get(Orders).log).toBe(app.get(LogWriter).getLogger('Orders'));
    expect(app.get(Billing).log.name).toBe('Billing');
    expect(app.get(Billing).helper.log.name).toBe('Helper');
  });

  it('is named after a transient provider, not after its consumer', async () => {
    @Injectable({ scope: Scope.TRANSIENT })
    class Inner {
      @Inject(Log) readonly log!: Log;
    }
    @Injectable({ scope: Scope.TRANSIENT })
    class Helper {
      constructor(
        readonly log: Log,
        readonly inner: Inner,
      ) {}
    }
    @Injectable()
    class Billing {
      constructor(readonly helper: Helper) {}
    }
    @Injectable({ scope: Scope.REQUEST })
    class Cart extends Billing {}
    @Module({ providers: [Billing, Cart, Helper, Inner] })
    class BillingModule {}

    const eager = await standalone({ imports: [BillingModule] });
    const lazy = await standalone({});
    const loaded = await lazy.app.get(LazyModuleLoader).load(() => BillingModule);
    for (const { helper } of [
      eager.app.get(Billing),
      await eager.app.resolve(Cart),
      loaded.get(Billing),
    ]) {
      expect([helper.log.name, helper.inner.log.name]).toEqual(['Helper', 'Inner']);
      expect(helper.constructor).toBe(Helper);
    }
  });

  it('resolves in a factory, a request-scoped provider and a lazy module', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Cart {
      constructor(readonly log: Log) {}
    }
    @Module({ providers: [Orders] })
    class LazyModule {}
    const factory = { provide: 'made', useFactory: (log: Log) => ({ log }), inject: [Log] };
    const { app, logs } = await standalone({ providers: [Cart, factory] });

    expect(app.get('made').log.name).toBe('General');
    expect((await app.resolve(Cart)).log.name).toBe('Cart');
    const orders = (await app.get(LazyModuleLoader).load(() => LazyModule)).get(Orders);
    expect(orders.log.name).toBe('Orders');
    orders.place();
    expect(logs.find('Orders.place')?.kind).toBe('stop');
  });
});

describe('LoggingModule', () => {
  @Injectable()
  class Settings {
    readonly logs = new PatientRecorder();
    constructor(log: Log) {
      log.debug('too quiet');
      log.info('reading settings', { password: 'p', pin: 1 });
    }
    async createLoggingOptions() {
      return { service: 'shop', redact: { keys: 'pin' }, listeners: { logs: this.logs } };
    }
  }
  @Module({ providers: [Settings], exports: [Settings] })
  class SettingsModule {}

  it.each([
    [
      'useFactory',
      {
        imports: [SettingsModule],
        inject: [Settings],
        useFactory: (settings: Settings) => settings.createLoggingOptions(),
      },
    ],
    ['useClass', { useClass: Settings }],
    ['useExisting', { imports: [SettingsModule], useExisting: Settings }],
  ])('takes its options by %s from a provider that logs meanwhile', async (_, options) => {
    @Module({ imports: [LoggingModule.forRootAsync(options)] })
    class AppModule {}
    const app = closing(await NestFactory.createApplicationContext(AppModule, QUIET));
    app.flushLogs();
    expect(app.get(Settings).logs.findAll({ category: 'Settings' })).toMatchObject([
      {
        message: 'reading settings',
        service: 'shop',
        properties: { password: '[Redacted]', pin: '[Redacted]' },
      },
    ]);
  });

  it('refuses forRootAsync without a source of options', () => {
    expect(() => LoggingModule.forRootAsync({})).toThrow(
      'exactly one of useFactory, useClass and useExisting',
    );
  });

  it('builds a useClass listener with what its imports give, and with a Log', async () => {
    @Module({ providers: [{ provide: 'kept', useFactory: async () => [] }], exports: ['kept'] })
    class StorageModule {}
    @Injectable()
    class Keeper {
      constructor(
        @Inject('kept') private readonly kept: string[],
        log: Log,
      ) {
        log.info('keeper ready');
      }
      write(entry: LogEntry) {
        this.kept.push(`${entry.categories[0]}: ${entry.message}`);
      }
    }
    const { app } = await standalone(
      {},
      { imports: [StorageModule], listeners: { keeper: { useClass: Keeper } } },
    );
    expect(app.get('kept')).toContain('Keeper: keeper ready');
  });

  it("shares a context provider's instance with the app if that provides it", async () => {
    @Injectable()
    class Region {
      constructor(@Inject('region') public region: string) {}
      provide() {
        return { region: this.region };
      }
    }
    const providers = [Region, { provide: 'region', useFactory: async () => 'north' }];
    const { app, logs } = await standalone({ providers }, { contextProviders: [Region] });
    app.get(Region).region = 'south';
    app.get(LogWriter).info('moved');
    expect(logs.find('moved')?.properties).toEqual({ region: 'south' });
  });

  it('refuses a request-scoped context provider', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class PerRequest {
      provide() {
        return {};
      }
    }
    @Injectable()
    class User {
      @LogContext(PerRequest)
      work() {}
    }
    const { AppModule } = rootModule({ providers: [User, PerRequest] });
    restoringNestLogger();
    const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
    await expect(module.init()).rejects.toThrow('PerRequest is request-scoped');
  });

  it('says so at boot if it is set up twice', async () => {
    restoringNestLogger();
    const imports = [LoggingModule.forRoot(), LoggingModule.forRoot({ level: 'warn' })];
    await expect(Test.createTestingModule({ imports }).compile()).rejects.toThrow(
      'LoggingModule is set up 2 times',
    );
  });

  it.each([
    ['a provider', { providers: [{ provide: 'db', useFactory: () => nextTurn().then(refuse) }] }],
    ['a controller', { controllers: [Unbuildable] }],
  ])(
    "closes its listeners and gives Nest's logger back if %s cannot be built",
    async (_, metadata) => {
      restoringNestLogger();
      const closed = gate();
      const listener = { write() {}, close: closed.open };
      const { AppModule } = rootModule(metadata, { listeners: { listener } });
      await expect(Test.createTestingModule({ imports: [AppModule] }).compile()).rejects.toThrow(
        'no database',
      );
      await closed.opened;
      expect(nestLogger().constructor.name).toBe('TestingLogger');
    },
  );

  it('stays open when a request-scoped provider or a lazy module fails later', async () => {
    @Module({ providers: [Unbuildable] })
    class LazyModule {}
    const providers = [{ provide: 'db', scope: Scope.REQUEST, useFactory: refuse }];
    const { app, logs } = await standalone({ providers });
    await expect(app.resolve('db')).rejects.toThrow('no database');
    await expect(app.get(LazyModuleLoader).load(() => LazyModule)).rejects.toThrow('no database');
    await nextTurn();
    await nextTurn();
    new Logger('Main').log('still here');
    expect(logs.find('still here')).toBeDefined();
  });

  it('writes one closing entry if two modules import the same registration', async () => {
    const logs = new PatientRecorder();
    const logging = LoggingModule.forRoot({ listeners: { logs } });
    @Module({ imports: [logging] })
    class FeatureModule {}
    restoringNestLogger();
    const module = await Test.createTestingModule({ imports: [logging, FeatureModule] }).compile();
    const app = closing(module.createNestApplication({ forceCloseConnections: true }));
    await app.listen(0, '127.0.0.1');
    await (await fetch(await app.getUrl())).text();
    await logs.waitFor({ category: 'Http' });
    expect(logs.findAll({ category: 'Http' })).toHaveLength(1);
  });

  it('closes its listeners after the shutdown hooks of all other modules, global ones too', async () => {
    const events: string[] = [];
    @Global()
    @Module({})
    class LateModule {
      onApplicationShutdown() {
        new Logger('Late').log('goodbye');
      }
    }
    const listener = {
      write: (entry: LogEntry) => void events.push(entry.message),
      close: () => events.push('closed'),
    };
    @Module({ imports: [LateModule, LoggingModule.forRoot({ listeners: { listener } })] })
    class AppModule {}
    const app = await NestFactory.createApplicationContext(AppModule, QUIET);
    app.flushLogs();
    await app.close();
    expect(events.slice(-2)).toEqual(['goodbye', 'closed']);
  });

  it('does nothing on tracer.set outside any scope', async () => {
    const { app, logs } = await standalone({});
    app.get(Tracer).set({ userId: 1 });
    app.get(LogWriter).info('after');
    expect(logs.entries).toHaveLength(1);
    expect(logs.entries[0]).not.toHaveProperty('properties');
  });
});

describe('two apps in one process', () => {
  it("keep their entries apart, and give Nest's logger back with the last to close", async () => {
    @Controller()
    class Routes {
      @Get()
      get() {
        new Logger('Routes').log('served');
      }
    }
    const metadata = { controllers: [Routes], providers: [Orders] };
    const exitListeners = process.listenerCount('exit');
    const older = await serve('express', metadata);
    const newer = await serve('fastify', metadata);
    older.logs.reset();
    const messages = (logs: PatientRecorder) => logs.entries.map((entry) => entry.message);

    await older.call('/');
    older.app.get(Orders).place();
    new Logger('Main').log('to the newest');
    await newer.app.close();
    new Logger('Main').log('to the one that is left');
    expect(messages(newer.logs)).toEqual(['to the newest']);
    expect(messages(older.logs)).toEqual([
      'served',
      'GET / 200',
      'placed',
      'Orders.place',
      'to the one that is left',
    ]);

    await older.app.close();
    expect(nestLogger()).toBe(NEST_DEFAULT);
    expect(process.listenerCount('exit')).toBe(exitListeners);
  });
});

describe("Nest's Logger", () => {
  const error = new Error('boom');
  const captured = { name: 'Error', message: 'boom', stack: error.stack };
  const shapes: [string, (logger: Logger) => void, object][] = [
    ['a message', (logger) => logger.log('m'), { level: 'info', message: 'm' }],
    ['fatal', (logger) => logger.fatal('m'), { level: 'fatal', message: 'm' }],
    ['verbose', (logger) => logger.verbose('m'), { level: 'verbose', message: 'm' }],
    ['properties', (logger) => logger.warn('m', { a: 1 }), { message: 'm', properties: { a: 1 } }],
    [
      'another context',
      (logger) => logger.log('m', 'Other'),
      { message: 'm', categories: ['Other', 'Ctx'] },
    ],
    [
      'more text',
      (logger) => logger.log('m', 'some text'),
      { message: 'm', properties: { value: 'some text' } },
    ],
    [
      'many values',
      (logger) => logger.log('m', { a: 1 }, 2, 3),
      { properties: { a: 1, value: [2, 3] } },
    ],
    [
      'two numbers',
      (logger) => logger.log('moved', 101, 202),
      { message: 'moved', properties: { value: [101, 202] } },
    ],
    [
      'objects that share a key',
      (logger) => logger.log('changed', { state: 'a' }, { state: 'b' }),
      { message: 'changed', properties: { state: 'b', value: { state: 'a' } } },
    ],
    [
      'an error after many values',
      (logger) => logger.warn('m', 1, 2, { a: 1 }, error),
      { message: 'm', properties: { a: 1, value: [1, 2] }, error: captured },
    ],
    [
      'no context, and a stack without frames',
      () => Logger.error('m', 'ValidationError: too short'),
      { categories: ['General'], properties: { value: 'ValidationError: too short' } },
    ],
    ['a format', (logger) => logger.log('hi %s', 'Ada'), { properties: { value: 'Ada' } }],
    ['an object', (logger) => logger.log({ a: 1 }), { properties: { a: 1 } }],
    [
      'an object and a message',
      (logger) => logger.log({ a: 1 }, 'Saved'),
      { message: 'Saved', properties: { a: 1 } },
    ],
    ['a function', (logger) => logger.debug(() => 'lazy'), { level: 'debug', message: 'lazy' }],
    ['error with a message', (logger) => logger.error('m'), { level: 'error', message: 'm' }],
    ['error with an error', (logger) => logger.error(error), { message: 'boom', error: captured }],
    [
      'an error and its stack',
      (logger) => logger.error(error, error.stack),
      { message: 'boom', error: captured },
    ],
    [
      'a message and an error',
      (logger) => logger.error('m', error),
      { message: 'm', error: captured },
    ],
    [
      'a message and a stack',
      (logger) => logger.error('m', error.stack),
      { message: 'm', error: captured },
    ],
    [
      'error with properties',
      (logger) => logger.error('m', { a: 1 }),
      { message: 'm', properties: { a: 1 } },
    ],
    [
      'a stack and another context',
      (logger) => logger.error('m', error.stack, 'Other'),
      { message: 'm', categories: ['Other', 'Ctx'], error: captured },
    ],
    [
      'no context',
      () => Logger.error('m', error.stack),
      { message: 'm', categories: ['General'], error: captured },
    ],
    ['a static call with a context', () => Logger.log('m', 'Ctx'), { message: 'm' }],
  ];

  it.each(shapes)('gives one entry, each part in its field, for %s', async (_, call, expected) => {
    const { logs } = await standalone({}, { level: 'verbose' });
    call(new Logger('Ctx'));
    const fields = logs.entries.map(({ level, message, categories, properties, error }) => ({
      level,
      message,
      categories,
      properties,
      error,
    }));
    expect(fields).toEqual([
      { level: expect.any(String), message: expect.any(String), categories: ['Ctx'], ...expected },
    ]);
  });

  it("carries Nest's own messages", async () => {
    const { boot } = await serve('express', {});
    expect(boot.at(-1)).toMatchObject({
      message: 'Nest application successfully started',
      categories: ['NestApplication'],
    });
  });

  it.each([
    ['logger: false', false as const],
    ["a logger of the app's own", ownLogger()],
    ['a ConsoleLogger that the app made', new ConsoleLogger({ logLevels: ['fatal'] })],
  ])('is left alone under %s', async (_, logger) => {
    restoringNestLogger();
    const { AppModule, logs } = rootModule({});
    const app = await NestFactory.createApplicationContext(AppModule, { logger });
    new Logger('Ctx').warn('m');
    await app.close();
    expect(logs.entries).toEqual([]);
    expect(nestLogger()).toBe(logger || undefined);
  });

  it('keeps a logger that the app sets later, also once the app has closed', async () => {
    restoringNestLogger();
    const { app, logs } = await standalone({});
    const logger = ownLogger();
    app.useLogger(logger);
    await app.close();
    new Logger('Ctx').warn('m');
    expect([logger.lines, logs.entries]).toEqual([['m'], []]);
  });

  it("takes useLogger with the app's own writer or Log to mean the bridge", async () => {
    restoringNestLogger();
    const overrideLogger = Reflect.get(Logger, 'overrideLogger');
    const { app, logs } = await standalone({});
    for (const logger of [app.get(LogWriter), await app.resolve(Log)]) {
      app.useLogger(logger);
      new Logger('Ctx').log('m', { a: 1 });
    }
    await app.close();
    const expected = [['Ctx'], { a: 1 }];
    expect(logs.entries.map((entry) => [entry.categories, entry.properties])).toEqual([
      expected,
      expected,
    ]);
    expect([nestLogger(), Reflect.get(Logger, 'overrideLogger')]).toEqual([
      NEST_DEFAULT,
      overrideLogger,
    ]);
  });

  it('goes through the writer under a list of levels, and keeps to the list', async () => {
    restoringNestLogger();
    const { AppModule, logs } = rootModule({});
    closing(await NestFactory.createApplicationContext(AppModule, { logger: ['warn', 'error'] }));
    new Logger('Ctx').log('hidden');
    new Logger('Ctx').warn('shown');
    expect(logs.entries.map((entry) => entry.message)).toEqual(['shown']);
  });

  it.each<[LoggingOptions, string[]]>([
    [{}, ['listed']],
    [{ levels: { Other: 'warn' } }, ['listed']],
    [{ levels: { Ctx: 'info' } }, []],
    [{ level: 'info' }, []],
    [{ enabled: false }, []],
  ])('under a list with debug and the options %j writes %j', async (options, expected) => {
    restoringNestLogger();
    const { AppModule, logs } = rootModule({}, options);
    const logger: LogLevel[] = ['error', 'warn', 'debug'];
    const app = closing(await NestFactory.createApplicationContext(AppModule, { logger }));
    new Logger('Ctx').debug('listed');
    new Logger('Ctx').verbose('not listed');
    app.get(LogWriter).debug("not Nest's");
    expect(logs.entries.map((entry) => entry.message)).toEqual(expected);
  });

  it('can be opted out of, and in again at run time', async () => {
    restoringNestLogger();
    const { AppModule, logs } = rootModule({}, { nestLogger: false });
    const module = closing(await Test.createTestingModule({ imports: [AppModule] }).compile());
    new Logger('Ctx').log('out');
    module.get(LogWriter).configure((options) => void (options.nestLogger = true));
    new Logger('Ctx').log('in');
    expect(logs.entries.map((entry) => entry.message)).toEqual(['in']);
  });
});
