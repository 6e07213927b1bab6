import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Sse } from '@nestjs/common';
import { of } from 'rxjs';
import { createLogWriter, Log, type LoggingModuleOptions, LogWriter } from '../../lib/index.js';
import { PLATFORMS, serve } from './support/apps.js';

@Controller()
class Reports {
  constructor(private readonly log: Log) {}

  @Get('report')
  report() {
    this.log.debug('adding up');
  }

  @Get('broken')
  broken() {
    throw new Error('no data');
  }

  @Sse('events')
  events() {
    return of({ data: 'one' });
  }
}

describe.each(PLATFORMS)('on %s', (platform) => {
  const start = (options: LoggingModuleOptions) =>
    serve(platform, { controllers: [Reports] }, { options });

  describe('requests.slow', () => {
    it('closes at warn after the held entries, once a request takes that long', async () => {
      const { app, call } = await start({ holdUntilError: true, requests: { slow: '1h' } });
      const writer = app.get(LogWriter);
      expect(writer.options.requests?.slow).toBe(3_600_000);
      const quick = await call('/report');
      expect(quick.entries).toMatchObject([{ level: 'info' }]);
      expect(quick.last.properties).not.toHaveProperty('slow');

      writer.configure((options) => void (options.requests = { slow: 0 }));
      expect((await call('/report')).entries).toMatchObject([
        { level: 'debug', message: 'adding up' },
        { level: 'warn', message: 'GET /report 200', properties: { slow: true } },
      ]);
    });

    it('does not lower an error', async () => {
      const { call } = await start({ requests: { slow: 0 } });
      const { last } = await call('/broken');
      expect(last).toMatchObject({ level: 'error', properties: { slow: true } });
    });

    it('writes nothing of a skipped route', async () => {
      const requests = { slow: 0, skip: '/report' };
      const { url, call, logs } = await start({ holdUntilError: true, requests });
      await (await fetch(`${url}/report`)).text();
      const { last } = await call('/broken');
      expect(logs.entries).toEqual([last]);
    });

    it.each(['x-activity-id', false] as const)(
      'leaves an event stream alone, with the response header %s',
      async (responseHeader) => {
        const { url, logs } = await start({ requests: { slow: 0, responseHeader } });
        await (await fetch(`${url}/events`)).text();
        const last = await logs.waitFor({ category: 'Http' });
        expect(last.level).toBe('info');
        expect(last.properties).not.toHaveProperty('slow');
      },
    );
  });

  describe('requests.headers', () => {
    it.each([true, false])(
      'logs those listed, but no credentials, with redact %s',
      async (redact) => {
        const listed = [
          'X-Tenant',
          'Authorization',
          'COOKIE',
          'x-api-key',
          'x-absent',
          'constructor',
        ];
        const { call } = await start({ redact, requests: { headers: listed } });
        const headers = { 'x-TENANT': 'acme', authorization: 'a', cookie: 'b', 'x-api-key': 'c' };
        expect((await call('/report', { headers })).last.properties?.headers).toEqual({
          'x-tenant': 'acme',
          authorization: '[Redacted]',
          cookie: '[Redacted]',
          'x-api-key': redact ? '[Redacted]' : 'c',
        });
        expect((await call('/report')).last.properties).not.toHaveProperty('headers');
      },
    );
  });
});

it.each([
  [{ bodies: true }, /requests\.bodies: .*"failures", "always" or false/],
  [{ bodySize: 1 }, /requests\.bodySize: 1 is too small/],
  [{ headers: ['x tenant'] }, /requests\.headers.*not a header's name/],
  [{ slow: 'soon' }, /requests\.slow: "soon" is not a duration/],
])('the requests option %j is refused with its cause', (requests, message) => {
  expect(() => createLogWriter({ requests } as never)).toThrow(message);
});
