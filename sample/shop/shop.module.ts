import { Module } from '@nestjs/common';
import { Database } from './database.js';
import { OrdersController } from './orders.controller.js';
import { OrdersService } from './orders.service.js';
import { PaymentsService } from './payments.service.js';
import { WarehouseClient } from './warehouse.client.js';

@Module({
  controllers: [OrdersController],
  providers: [Database, OrdersService, PaymentsService, WarehouseClient],
})
export class ShopModule {}
