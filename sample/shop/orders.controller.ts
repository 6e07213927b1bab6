import { Body, Controller, Get, Post, UseGuards } from '@nestjs/common';
import { Log, LogCategory, Trace } from 'nestjs-logwright';
import { CustomerGuard } from './customer.guard.js';
import type { Order, OrderRequest, PricedOrder } from './order.js';
import { OrdersService } from './orders.service.js';

@Controller('orders')
@UseGuards(CustomerGuard)
@Trace()
export class OrdersController {
  constructor(
    private readonly orders: OrdersService,
    private readonly log: Log,
  ) {}

  @Post()
  @LogCategory('Audit')
  async create(@Body() request: OrderRequest): Promise<Order> {
    this.log.info('order received', request);
    return this.orders.place(request);
  }

  @Get('latest')
  latest(): Promise<PricedOrder[]> {
    return this.orders.latest();
  }
}
