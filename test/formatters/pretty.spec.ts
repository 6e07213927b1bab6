import { describe, expect, it } from '@jest/globals';
import { BadRequestException, HttpException, NotFoundException } from '@nestjs/common';
import { stripVTControlCharacters } from 'node:util';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { readableDuration } from '../../lib/formatters/pretty/duration.js';
import { wantsColour } from '../../lib/formatters/pretty/palette.js';
import { prettyFormat } from '../../lib/formatters/pretty/pretty.js';
import { ACTIVITY, capturingWriter, closing, entry } from './entries.js';

const plain = prettyFormat();
/** The lines without the time, which depends on the zone. */
const lines = (each: LogEntry) =>
  plain(each)
    .split('\n')
    .map((line) => line.slice(13));

const STACK = 'Error: declined\n    at pay (/app/pay.js:1:1)\n    at run (node:internal/x:2:2)';

describe('the pretty format', () => {
  it('starts with the local time, and the date if asked', () => {
    const time = new Date(2026, 2, 1, 9, 5, 7, 42).getTime();
    expect(plain(entry({ time }))).toBe(
      '09:05:07.042 INFO           Orders             order accepted',
    );
    expect(prettyFormat({ date: true })(entry({ time }))).toMatch(
      /^2026-03-01 09:05:07\.042 INFO /,
    );
  });

  it('indents entries under their scopes', () => {
    const { log, tracer, captured } = capturingWriter();
    const inner = () => tracer.trace('Database', () => log.debug('select'));
    tracer.trace('Checkout', () => [log.info('begun'), inner()], { activityId: ACTIVITY });
    expect(captured.flatMap(lines).map((line) => line.replace(/ [\d.]+ m?s$/, ' TIME'))).toEqual([
      'DEBUG 4bf92f35                    ┌ Checkout',
      'INFO  4bf92f35 Test               │ begun',
      'DEBUG 4bf92f35                    │ ┌ Database',
      'DEBUG 4bf92f35 Test               │ │ select',
      'INFO  4bf92f35                    │ └ Database TIME',
      'INFO  4bf92f35                    └ Checkout TIME',
    ]);
  });

  it("says a request's closing entry once, without repeating its properties", () => {
    expect(lines(closing())).toEqual([
      'INFO  4bf92f35 Http               POST /orders 201 12.5 ms',
    ]);
    expect(lines(closing({ url: '/orders/7', route: '/orders/:id', aborted: true }))[0]).toContain(
      'POST /orders/7 aborted 12.5 ms  route=/orders/:id',
    );
  });

  it('quotes a value only where it could be misread', () => {
    const properties = {
      id: 7,
      sku: 'TEA-1',
      zip: '1100',
      note: 'a b',
      none: '',
      tags: ['x'],
      'a b': null,
    };
    expect(lines(entry({ properties, title: 'Shop', eventId: 3 }))[0]).toContain(
      'Shop: order accepted  eventId=3 id=7 sku=TEA-1 zip="1100" note="a b" none="" tags=["x"] "a b"=null',
    );
  });

  it('opens up a wide object below the line', () => {
    const item = { sku: 'x'.repeat(50) };
    expect(
      lines(entry({ properties: { order: { id: 1, items: [item, item] } } })).slice(1),
    ).toEqual([
      'order:',
      '  id: 1',
      '  items:',
      `    - {"sku":"${item.sku}"}`,
      `    - {"sku":"${item.sku}"}`,
    ]);
  });

  it('shows an error with its frames, properties and causes, also inside a property', () => {
    const error = {
      name: 'Error',
      message: 'declined',
      stack: STACK,
      code: 'E1',
      cause: 'no funds',
    };
    const told = [
      'Error: declined',
      '  at pay (/app/pay.js:1:1)',
      '  at run (node:internal/x:2:2)',
      '  {"code":"E1"}',
      'Caused by: no funds',
    ];
    expect(lines(entry({ error })).slice(1)).toEqual(told);
    expect(lines(entry({ properties: { last: error } })).slice(1)).toEqual([
      'last:',
      ...told.map((line) => `  ${line}`),
    ]);
  });

  it('keeps an error that has only a name and a message in the line', () => {
    expect(lines(entry({ error: { name: 'Error', message: 'busy' } }))).toEqual([
      expect.stringMatching(/order accepted {2}Error: busy$/),
    ]);
  });

  it('widens the category column for good, but not for a very long name', () => {
    const format = prettyFormat();
    const columns = ['Orders', 'ReservationsController', 'Orders', 'x'.repeat(40), 'Orders'].map(
      (name) => format(entry({ categories: [name] })).indexOf('order accepted'),
    );
    expect(columns).toEqual([47, 51, 51, 69, 51]);
  });

  it.each([
    [new NotFoundException('no order 7'), []],
    [new NotFoundException(), []],
    [new HttpException('slow down', 429), []],
    [new NotFoundException('gone', { cause: 'purged' }), ['Caused by: purged']],
    [new BadRequestException(['sku is empty']), ['  {"response":{"message":["sku is empty"]}}']],
    [new HttpException({ message: 'no', code: 'E7' }, 409), ['  {"response":{"code":"E7"}}']],
  ])('prints of HttpException %# only what adds to its headline', (thrown, more) => {
    const { log, captured } = capturingWriter();
    log.warn(thrown);
    const refused = closing(
      { status: thrown.getStatus() },
      { level: 'warn', error: captured[0]!.error },
    );
    expect(lines(refused).slice(1)).toEqual([`${thrown.name}: ${thrown.message}`, ...more]);
    expect(plain(captured[0]!)).toContain(`{"status":${thrown.getStatus()}`);
  });

  it('leaves out the frames of a refused request, and not of a failed one', () => {
    const error = { name: 'Error', message: 'declined', stack: STACK };
    expect(lines(closing({ status: 402 }, { level: 'warn', error })).slice(1)).toEqual([
      'Error: declined',
    ]);
    expect(lines(closing({ status: 500 }, { level: 'error', error }))).toHaveLength(4);
  });

  it('says the same with and without colour', () => {
    const each = closing(
      { userId: 7 },
      { level: 'error', error: { name: 'E', message: 'm', stack: STACK } },
    );
    const coloured = prettyFormat({ colour: true })(each);
    expect(coloured).toContain('\x1b[1;31mERROR\x1b[0m');
    expect(stripVTControlCharacters(coloured)).toBe(plain(each));
  });

  it.each([
    [true, {}, true],
    [false, {}, false],
    [true, { NO_COLOR: '1' }, false],
    [true, { NO_COLOR: '' }, true],
    [true, { TERM: 'dumb' }, false],
    [true, { FORCE_COLOR: '0' }, false],
    [false, { FORCE_COLOR: '1', NO_COLOR: '1' }, true],
  ])('with a terminal %s and %j, colours: %s', (isTerminal, env, expected) => {
    expect(wantsColour(isTerminal, env)).toBe(expected);
  });

  it('rounds a duration into the unit that it reaches', () => {
    expect([0.424, 0.999, 99.96, 999.6, 59_999, 125_000, 7_260_000].map(readableDuration)).toEqual([
      '0.42 ms',
      '1.0 ms',
      '100 ms',
      '1.00 s',
      '1 min 0 s',
      '2 min 5 s',
      '2 h 1 min',
    ]);
  });
});
