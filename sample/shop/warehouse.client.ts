import { ConflictException, Injectable } from '@nestjs/common';
import { Trace } from 'nestjs-logwright';

@Injectable()
export class WarehouseClient {
  /** Known once the warehouse is listening. */
  url = '';

  @Trace()
  async reserve(sku: string, count: number): Promise<void> {
    // `httpCalls` sends the activity along, so that the warehouse's entries have the same id.
    const response = await fetch(`${this.url}/reservations`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ sku, count }),
    });
    await response.arrayBuffer();
    if (response.status === 409) throw new ConflictException(`Not enough ${sku} is in stock`);
    if (!response.ok) throw new Error(`The warehouse answered ${response.status}`);
  }
}
