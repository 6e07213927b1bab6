import { describe, expect, it } from '@jest/globals';
import { Controller, Get, NotFoundException, Post } from '@nestjs/common';
import { Log, type LoggingModuleOptions, LogWriter } from '../../lib/index.js';
import { until } from '../support/until.js';
import { closing, gate, PLATFORMS, serve } from './support/apps.js';

let held = gate();

@Controller()
class Orders {
  constructor(private readonly log: Log) {}

  @Get('orders/:id')
  read() {
    this.log.info('reading');
  }

  @Post('orders/:id')
  change() {
    this.log.info('changing');
  }

  @Get('missing')
  missing() {
    this.log.info('looking');
    throw new NotFoundException();
  }

  @Get('export')
  async export() {
    this.log.info('exporting');
    await held.opened;
  }
}

describe.each(PLATFORMS)('sampling on %s', (platform) => {
  async function start(options: LoggingModuleOptions) {
    const { app, url, logs } = await serve(platform, { controllers: [Orders] }, { options });
    const send = async (path: string, method = 'GET') =>
      (await fetch(url + path, { method })).text();
    const messages = () => logs.entries.map(({ message }) => message);
    return { writer: app.get(LogWriter), logs, send, messages };
  }

  it.each([
    ['a route with its method', { rate: 0, routes: { 'POST /orders/:id': 1 } }],
    ['a path', { rate: 0, routes: { '/orders/8': 1 } }],
    ['a pattern that lowers the rate', { routes: { 'GET /orders/*': 0 } }],
  ])('takes the rate of %s', async (_, sample) => {
    const { writer, logs, send, messages } = await start({ sample });
    await send('/orders/7?page=2');
    await send('/orders/8?page=2', 'POST');
    await logs.waitFor({ category: 'Http' });
    expect(messages()).toEqual(['changing', 'POST /orders/:id 201']);
    expect(writer.leftOut()).toMatchObject({ sampledActivities: 1, sampledEntries: 2 });
  });

  it('does not make a kept route’s entries wait for its end', async () => {
    const { send, messages } = await start({
      sample: { rate: 0, routes: { '/export': 1 }, slow: '1h' },
    });
    held = gate();
    closing({ close: held.open });
    const sent = send('/export');
    await until(() => messages().length > 0);
    expect(messages()).toEqual(['exporting']);
    held.open();
    await sent;
  });

  it('keeps all of a request that fails', async () => {
    const { logs, send, messages } = await start({ sample: { rate: 0 } });
    await send('/missing');
    await logs.waitFor({ category: 'Http' });
    expect(messages()).toEqual(['looking', 'GET /missing 404']);
  });

  it('keeps all of a request that is slow', async () => {
    const options = { sample: { rate: 0, slow: '1h' }, requests: { slow: 0 } };
    const { logs, send, messages } = await start(options);
    await send('/orders/7');
    await logs.waitFor({ category: 'Http' });
    expect(messages()).toEqual(['reading', 'GET /orders/:id 200']);
  });
});
