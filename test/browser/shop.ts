import { createHash } from 'node:crypto';
import type { LogEntry } from '../../lib/core/entry/entry.js';

/** A scope that starts `at` milliseconds into its activity, or an entry if it has no `ms`. */
interface Part extends Partial<LogEntry> {
  at: number;
  message: string;
  ms?: number;
  inside?: Part[];
}

const hex = (seed: string) => createHash('sha256').update(seed).digest('hex');
const uuid = (seed: string) =>
  hex(seed).replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');

function entriesOf(root: Part, start: number, seed: string, userId: number) {
  const entries: LogEntry[] = [];
  let spans = 0;
  function add({ at, ms, inside = [], ...fields }: Part, around: Partial<LogEntry>) {
    const service = fields.service ?? around.service ?? 'shop';
    const spanId = ms === undefined ? around.spanId : hex(`${seed} ${spans++}`).slice(0, 16);
    const category =
      ms === undefined ? (around.categories?.[0] ?? '').split('.')[0] : fields.message;
    for (const part of inside) add(part, { service, spanId, categories: [category] });
    entries.push({
      time: Math.floor(start + at + (ms ?? 0)),
      level: 'info',
      categories: [category],
      activityId: uuid(seed),
      spanId,
      ...(ms !== undefined && { kind: 'stop', durationMs: ms, parentSpanId: around.spanId }),
      ...fields,
      properties: {
        ...(service === 'shop' && ms === undefined && { userId }),
        ...fields.properties,
      },
      service,
      host: `${service}-1`,
      pid: 1,
      id: `${hex(seed).slice(0, 8)}-${entries.length}`,
    });
  }
  add(root, {});
  return entries.sort((left, right) => left.time - right.time);
}

function request(
  line: string,
  status: number,
  at: number,
  ms: number,
  inside: Part[],
  more = {},
): Part {
  const [method, route] = line.split(' ');
  const level = status >= 500 ? 'error' : status >= 400 ? 'warn' : 'info';
  const url = route.replace(':id', '1038').replace(':sku', 'TEA-250');
  const properties = { method, url, route, status };
  return {
    at,
    ms,
    message: `${line} ${status}`,
    level,
    categories: ['Http'],
    properties,
    inside,
    ...more,
  };
}

const TIMEOUT = {
  name: 'GatewayTimeoutError',
  message: 'the card gateway did not answer in 150 ms',
};
const FAILED = { name: 'PaymentFailedError', message: 'order 1042 could not be charged' };
const STACK = `GatewayTimeoutError: ${TIMEOUT.message}
    at CardGateway.authorise (/app/src/cards/card.gateway.ts:58:13)
    at async ChargesService.charge (/app/src/charges/charges.service.ts:31:20)
    at async /app/node_modules/@nestjs/core/router/router-proxy.js:9:17`;

function order(orderId: number, pace: number): Part {
  const fails = orderId === 1042;
  const charge = fails ? 152.4 : 40 + pace;
  const failing = (error: object) => (fails ? { level: 'warn' as const, error: error as any } : {});
  const paid = 71 + charge;
  const reserve = request(
    'POST /reservations',
    201,
    26,
    36.2,
    [
      { at: 29, ms: 24.8, message: 'Database', properties: { table: 'stock' } },
      ...(fails
        ? [
            {
              at: 56,
              level: 'warn' as const,
              message: 'stock is low',
              properties: { sku: 'TEA-250', left: 2 },
            },
          ]
        : []),
    ],
    { service: 'stock' },
  );
  const payment = request(
    'POST /charges',
    fails ? 504 : 201,
    67,
    charge + 3,
    [{ at: 69, ms: charge - 1, message: 'CardGateway.authorise', ...failing(TIMEOUT) }],
    {
      service: 'payments',
      ...(fails && { error: { ...TIMEOUT, stack: STACK, code: 'ETIMEDOUT' } }),
    },
  );
  const steps: Part[] = [
    { at: 3, message: 'order received', properties: { orderId, items: 3 } },
    { at: 5, ms: 17.6, message: 'PricesService.quote' },
    { at: 24, ms: 40.1, message: 'StockClient.reserve', inside: [reserve] },
    {
      at: 65,
      ms: charge + 6,
      message: 'PaymentsClient.charge',
      inside: [payment],
      ...failing(FAILED),
    },
    fails
      ? { at: paid + 1, ms: 19.3, message: 'StockClient.release' }
      : { at: paid + 1, message: 'order accepted', properties: { orderId } },
  ];
  const handler = {
    at: 2,
    ms: paid + 20,
    message: 'OrdersService.place',
    inside: steps,
    ...failing(FAILED),
  };
  return request(
    'POST /orders',
    fails ? 502 : 201,
    0,
    paid + 24,
    [handler],
    fails ? { error: FAILED } : {},
  );
}

function lookUp(line: string, status: number, pace: number): Part {
  return request(line, status, 0, 3 + pace, [{ at: 1, ms: 1 + pace, message: 'Database' }]);
}

/** The id of the one activity that fails. */
export const FAILED_ORDER = uuid('activity 35');

/** Forty made-up activities of a shop with three services, which end at about `end`. */
export function shopEntries(end: number) {
  return Array.from({ length: 40 }, (_, index) => {
    const seed = `activity ${index}`;
    const pace = parseInt(hex(seed).slice(0, 2), 16) / 11;
    const kinds = [
      lookUp('GET /products', 200, pace),
      order(1006 + index, pace),
      lookUp('GET /orders/:id', index === 29 ? 404 : 200, pace / 4),
      lookUp('PUT /cart', 200, pace),
      lookUp('GET /products/:sku', 200, pace / 3),
      {
        at: 0,
        ms: 210 + pace,
        message: 'Invoices.send',
        inside: [{ at: 200, message: 'invoice sent' }],
      },
      lookUp('GET /cart', 200, pace / 2),
      lookUp('GET /products', 200, pace),
      lookUp('POST /sessions', 201, pace * 3),
    ];
    const root = index === 35 ? order(1042, 0) : kinds[index % kinds.length];
    return entriesOf(
      root,
      end - (40 - index) * 1370 + Math.round(pace * 40),
      seed,
      7 + (index % 5),
    );
  }).flat();
}
