import { LogWriter } from 'nestjs-logwright';
import { startServices } from './services.js';
import type { OrderRequest } from './shop/order.js';

const once = process.argv.includes('--once');
const services = await startServices(Number(process.env.PORT ?? 0));

/**
 * Places an order, and checks that the shop answers as it is meant to. The call is made in the shop's
 * own process, so `httpCalls` logs it too if it gets a 500.
 */
async function order(
  customer: string | undefined,
  body: OrderRequest,
  status: number,
): Promise<void> {
  const response = await fetch(`${services.url}/orders`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...(customer && { 'x-customer': customer }) },
    body: JSON.stringify(body),
  });
  const answer = await response.text();
  if (response.status !== status) throw new Error(`Expected ${status}, but got ${answer}`);
}

await order('c-42', { sku: 'tea', count: 2, cardToken: 'tok-1' }, 201);
await order(undefined, { sku: 'tea', count: 1, cardToken: 'tok-2' }, 403);
await order('c-7', { sku: 'mug', count: 99, cardToken: 'tok-3' }, 409);
await order('c-42', { sku: 'pot', count: 1, cardToken: 'outage' }, 500);
await (await fetch(`${services.url}/orders/latest`, { headers: { 'x-customer': 'c-42' } })).text();

if (once) {
  await services.close();
} else {
  const log = services.shop.get(LogWriter).getLogger('Sample');
  log.info(`See these orders at ${services.url}/logwright/ and stop with Ctrl+C`);
  process.once('SIGINT', () => void services.close());
}
