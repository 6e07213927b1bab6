/** What a customer sends. */
export interface OrderRequest {
  sku: string;
  count: number;
  /** The log shows it masked, because its name ends in "token". */
  cardToken: string;
}

export interface Order {
  id: number;
  sku: string;
  count: number;
}

export interface PricedOrder extends Order {
  cents: number | undefined;
}
