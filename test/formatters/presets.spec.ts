import { describe, expect, it } from '@jest/globals';
import { join } from 'node:path';
import { LEVELS } from '../../lib/core/entry/levels.js';
import { ecsLine } from '../../lib/formatters/presets/ecs.js';
import { gcpFormat } from '../../lib/formatters/presets/gcp.js';
import { pinoLine } from '../../lib/formatters/presets/pino.js';
import { root, start } from '../support/child.js';
import { closing, entry, TRACE_ID } from './entries.js';

const STACK = 'TypeError: no card\n    at pay (pay.js:1:1)';
const error = { name: 'TypeError', message: 'no card', stack: STACK, code: 402, cause: 'expired' };
const failed = closing(
  { status: 500 },
  { level: 'error', error, service: 'shop', host: 'web-1', pid: 42 },
);
const TOLD = `${STACK}\n    {"code":402}\nCaused by: expired`;

describe('the pino preset', () => {
  it('is read by the real pino-pretty', async () => {
    const args = ['--no-colorize', '--translateTime', 'UTC:HH:MM:ss.l'];
    const { child, ended } = start(join(root, 'node_modules/pino-pretty/bin.js'), args);
    const lines = [failed, ...LEVELS.map((level) => entry({ level }))].map(pinoLine);
    child.stdin?.end(`${lines.join('\n')}\n`);
    const { stdout } = await ended;
    expect(stdout).toContain('[14:05:09.042] ERROR (shop/42): POST /orders 201\n');
    expect(stdout).toContain(`    trace_id: "${TRACE_ID}"\n    span_id: "00f067aa0ba902b7"\n`);
    expect(stdout).toContain('    status: 500\n');
    expect(stdout).toMatch(/"stack":\n +TypeError: no card\n +at pay/);
    expect([...stdout.matchAll(/\] (\w+): order accepted/g)].map(([, level]) => level)).toEqual([
      'TRACE',
      'DEBUG',
      'INFO',
      'WARN',
      'ERROR',
      'FATAL',
      'INFO',
    ]);
  });

  it("keeps a property from taking the place of one of pino's keys", () => {
    const properties = { level: 'gold', msg: 'hi', id: 7, user: { name: 'Ada' } };
    expect(pinoLine(entry({ properties }))).toBe(
      '{"level":30,"time":1772373909042,"context":"Orders","id":7,"user":{"name":"Ada"},' +
        '"properties":{"level":"gold","msg":"hi"},"msg":"order accepted"}',
    );
  });

  it("keeps both an error's class and its own type", () => {
    const line = pinoLine(entry({ error: { name: 'StripeError', message: 'no', type: 'card' } }));
    expect(JSON.parse(line).err).toEqual({ type: 'StripeError', message: 'no', ownType: 'card' });
  });
});

describe('the ecs preset', () => {
  it('starts with the keys that the specification orders, and uses its fields and types', () => {
    const line = JSON.parse(ecsLine({ ...failed, eventId: 7 }));
    expect(Object.keys(line).slice(0, 4)).toEqual([
      '@timestamp',
      'log.level',
      'message',
      'ecs.version',
    ]);
    expect(line).toMatchObject({
      '@timestamp': '2026-03-01T14:05:09.042Z',
      'log.level': 'error',
      'log.logger': 'Http',
      'trace.id': TRACE_ID,
      'span.id': '00f067aa0ba902b7',
      'event.duration': 12_500_000,
      'event.code': '7',
      'http.request.method': 'POST',
      'http.response.status_code': 500,
      'url.original': '/orders',
      'error.type': 'TypeError',
      'error.code': '402',
      'error.stack_trace': TOLD,
      'service.name': 'shop',
      'host.hostname': 'web-1',
      'process.pid': 42,
    });
  });
});

describe('the gcp preset', () => {
  it("fills Cloud Logging's special fields", () => {
    expect(JSON.parse(gcpFormat('')(failed))).toMatchObject({
      time: '2026-03-01T14:05:09.042Z',
      severity: 'ERROR',
      'logging.googleapis.com/trace': TRACE_ID,
      'logging.googleapis.com/spanId': '00f067aa0ba902b7',
      httpRequest: {
        requestMethod: 'POST',
        requestUrl: '/orders',
        status: 500,
        latency: '0.012500s',
      },
      stack_trace: TOLD,
      serviceContext: { service: 'shop' },
    });
  });

  it('names the trace inside the project, when that is known', () => {
    expect(JSON.parse(gcpFormat('acme')(failed))['logging.googleapis.com/trace']).toBe(
      `projects/acme/traces/${TRACE_ID}`,
    );
  });

  it('gives each level a severity that Cloud Logging knows', () => {
    expect(LEVELS.map((level) => JSON.parse(gcpFormat('')(entry({ level }))).severity)).toEqual([
      'DEBUG',
      'DEBUG',
      'INFO',
      'WARNING',
      'ERROR',
      'CRITICAL',
      'NOTICE',
    ]);
  });
});
