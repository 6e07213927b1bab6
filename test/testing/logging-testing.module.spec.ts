import { describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Injectable, Logger, Module, UseGuards } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createLogWriter, Log, LoggingModule, Trace } from '../../lib/index.js';
import { LoggingTestingModule, LogRecorder } from '../../lib/testing/index.js';
import { closing } from '../e2e/support/apps.js';
import { program, run } from '../support/child.js';
import { tempFolder } from '../support/temp.js';

@Injectable()
class Orders {
  constructor(private readonly log: Log) {}
  @Trace()
  place() {
    this.log.verbose('placed', { orderId: 7, pin: 1234 });
    new Logger('Legacy').warn('old style');
  }
}

describe('LoggingTestingModule', () => {
  it('records every logger and every level with one import, whatever LOG_LEVEL says', async () => {
    closing({
      close: jest.replaceProperty(process, 'env', { LOG_LEVEL: 'off,Orders=off' }).restore,
    });
    const module = closing(
      await Test.createTestingModule({
        imports: [LoggingTestingModule],
        providers: [Orders],
      }).compile(),
    );
    module.get(Orders).place();
    expect(
      module.get(LogRecorder).entries.map(({ level, categories }) => [level, categories[0]]),
    ).toEqual([
      ['debug', 'Orders.place'],
      ['verbose', 'Orders'],
      ['warn', 'Legacy'],
      ['info', 'Orders.place'],
    ]);
  });

  it("takes the place of the app's listeners and routing, and keeps its redaction", async () => {
    const path = join(tempFolder(), 'app.log');
    const logging = LoggingModule.forRoot({
      level: 'error',
      sample: { rate: 0 },
      redact: { keys: 'pin' },
      listeners: { file: { type: 'file', path } },
      sources: { Orders: 'file' },
      specialSources: { unprocessed: [] },
    });
    @Module({ imports: [logging], providers: [Orders] })
    class AppModule {}
    const module = await Test.createTestingModule({
      imports: [AppModule, LoggingTestingModule],
    }).compile();
    module.get(Orders).place();
    await module.close();
    expect(module.get(LogRecorder).find('placed')?.properties).toEqual({
      orderId: 7,
      pin: '[Redacted]',
    });
    expect(existsSync(path)).toBe(false);
  });

  it('takes options of its own', async () => {
    const imports = [LoggingTestingModule.forRoot({ level: 'warn' })];
    const module = closing(
      await Test.createTestingModule({ imports, providers: [Orders] }).compile(),
    );
    module.get(Orders).place();
    expect(module.get(LogRecorder).entries).toMatchObject([{ message: 'old style' }]);
  });

  it("leaves a controller's guards as they were declared, while there is no app", async () => {
    const guard = { canActivate: () => true };
    @Controller()
    class Routes {
      @Get()
      @UseGuards(guard)
      get() {}
    }
    const module = closing(
      await Test.createTestingModule({
        imports: [LoggingTestingModule],
        controllers: [Routes],
      }).compile(),
    );
    await module.init();
    expect(Reflect.getMetadata('__guards__', Routes.prototype.get)).toEqual([guard]);
  });
});

describe('LogRecorder', () => {
  function record() {
    const logs = new LogRecorder();
    const log = createLogWriter({ listeners: { logs } }).getLogger('Orders');
    log.info('placed', { order: { id: 7, items: ['tea', 'cup'] }, at: new Date(0) });
    log.error('failed', new RangeError('too many'));
    return { logs, log };
  }

  it.each([
    ['placed', ['placed']],
    ['place', []],
    [/ed$/g, ['placed', 'failed']],
    [{ category: 'Orders', level: 'error' }, ['failed']],
    [{ category: /^Pay/ }, []],
    [{ properties: { order: { items: ['cup'] } } }, ['placed']],
    [{ properties: { order: { items: ['pot'] } } }, []],
    [{ properties: { order: { id: '7' } } }, []],
    [{ properties: { order: { id: expect.any(Number) }, at: new Date(0) } }, ['placed']],
    [{ properties: undefined }, ['failed']],
    [{ error: new RangeError('too many') }, ['failed']],
    [{ error: new Error('too many') }, []],
    [{ message: (text: string) => text.startsWith('f') }, ['failed']],
  ])('finds by partial match (case %#)', (pattern, found) => {
    expect(
      record()
        .logs.findAll(pattern)
        .map((entry) => entry.message),
    ).toEqual(found);
  });

  it('waits for an entry, and says what came instead', async () => {
    const { logs, log } = record();
    const waiting = logs.waitFor('shipped');
    log.info('shipped');
    expect(await waiting).toBe(logs.find('shipped'));
    await expect(logs.waitFor({ level: 'fatal' }, 1)).rejects.toThrow(
      /level: 'fatal'[^]*error \[Orders\] failed/,
    );
  });

  it('is bounded, says what it dropped, and resets', async () => {
    const { stdout, stderr } = await run(
      program(`
        import { LogRecorder } from './lib/testing/log-recorder.js';
        const logs = new LogRecorder();
        const entry = { level: 'info', message: 'm', categories: [] };
        for (let count = 0; count < 100_002; count++) logs.write(entry);
        const full = [logs.entries.length, logs.dropped];
        const miss = await logs.waitFor('other', 1).catch((error) => error.message);
        logs.reset();
        console.log(JSON.stringify({ full, miss, reset: [logs.entries, logs.dropped] }));`),
    );
    expect(JSON.parse(stdout)).toEqual({
      full: [90_002, 10_000],
      miss: expect.stringContaining('The oldest 10000 entries had been dropped'),
      reset: [[], 0],
    });
    expect(stderr).toBe(
      'logwright: dropped 10000 entries because a LogRecorder keeps 100000 at most\n',
    );
  });
});
