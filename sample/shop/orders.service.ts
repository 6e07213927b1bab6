import { Injectable } from '@nestjs/common';
import { Log, Tracer } from 'nestjs-logwright';
import { Database } from './database.js';
import type { Order, OrderRequest, PricedOrder } from './order.js';
import { PaymentsService } from './payments.service.js';
import { WarehouseClient } from './warehouse.client.js';

@Injectable()
export class OrdersService {
  constructor(
    private readonly database: Database,
    private readonly warehouse: WarehouseClient,
    private readonly payments: PaymentsService,
    private readonly tracer: Tracer,
    private readonly log: Log,
  ) {}

  async place({ sku, count, cardToken }: OrderRequest): Promise<Order> {
    const [order] = (await this.database.query<Order>(
      'insert into orders (sku, count) values ($1, $2) returning *',
      [sku, count],
    )) as [Order];
    this.tracer.set({ orderId: order.id });
    await this.warehouse.reserve(sku, count);
    await this.payments.charge(cardToken);
    this.log.audit('order placed');
    return order;
  }

  /** It makes one query for each order, on purpose. The closing entry names that as a likely N+1. */
  async latest(): Promise<PricedOrder[]> {
    const orders = await this.database.query<Order>(
      'select * from orders order by id desc limit 12',
    );
    const priced: PricedOrder[] = [];
    for (const order of orders) {
      const [price] = await this.database.query<{ cents: number }>(
        'select cents from prices where sku = $1',
        [order.sku],
      );
      priced.push({ ...order, cents: price?.cents });
    }
    return priced;
  }
}
