/** What each order must have written at info and above, in both services. */
const EXPECTED = [
  'order received',
  'insert into orders (sku, count) values ($1, $2) returning *',
  'stock reserved',
  'ReservationsController.create',
  'POST /reservations 201',
  'POST 127.0.0.1/reservations 201',
  'WarehouseClient.reserve',
  'PaymentsService.charge',
  'order placed',
  'OrdersController.create',
  'POST /orders 201',
];

/** An order's last entries may be made this long after its answer has arrived. */
const LATE_MS = 500;

/**
 * Counts one destination's entries, and compares them with what was logged and with the orders
 * placed. An entry may be missing only if a mark in that destination accounts for it.
 */
export class Tally {
  entries = 0;
  /** The gaps that are marked: `{ service, listener, dropped, from, to }`. */
  marks = [];
  #byService = new Map();
  #ticks = new Set();
  #faults = [];
  #activities = new Map();

  take({ service, categories, activityId, level, message, properties = {} }) {
    if (categories[0] === 'Logwright' && 'dropped' in properties) {
      const [from, to] = [properties.from, properties.to].map(Date.parse);
      this.marks.push({ ...properties, service, from, to });
      return;
    }
    this.entries++;
    this.#byService.set(service, (this.#byService.get(service) ?? 0) + 1);
    if (message === 'tick') {
      if (this.#ticks.has(properties.tick)) this.#faults.push(`tick ${properties.tick} came twice`);
      this.#ticks.add(properties.tick);
    }
    if (activityId === undefined || level === 'debug') return;
    const activity = this.#activities.get(activityId) ?? { seen: 0, customer: undefined };
    this.#activities.set(activityId, activity);
    const index = EXPECTED.indexOf(message.replace(/:\d+\//, '/'));
    if (index < 0) this.#faults.push(`${activityId} has the stray entry "${message}"`);
    else if (activity.seen & (1 << index))
      this.#faults.push(`${activityId} has "${message}" twice`);
    else activity.seen |= 1 << index;
    // Each order's customer and article have one name, which no other order has.
    for (const name of [properties.userId, properties.sku].filter(Boolean)) {
      activity.customer ??= name;
      if (name !== activity.customer) this.#faults.push(`${activityId} has an entry of ${name}`);
    }
  }

  /** The entries that the marks which pass `test` account for. */
  marked(test = () => true) {
    return this.marks.filter(test).reduce((sum, { dropped }) => sum + dropped, 0);
  }

  /**
   * `orders` maps each answer's activity id to its customer and its times, and `logged` has the
   * number of entries that each service made.
   */
  faults(orders, logged) {
    const faults = [];
    for (const [service, count] of Object.entries(logged)) {
      const arrived = this.#byService.get(service) ?? 0;
      const marked = this.marked((mark) => mark.service === service);
      if (arrived + marked === count) continue;
      faults.push(`${service} logged ${count}, but ${arrived} arrived and ${marked} are marked`);
    }
    for (const [activityId, { customer, from, to }] of orders) {
      const activity = this.#activities.get(activityId);
      const missing = EXPECTED.filter((_, index) => !(activity?.seen & (1 << index)));
      const covers = (mark) =>
        mark.service !== 'worker' && mark.from <= to + LATE_MS && mark.to >= from;
      if (missing.length > 0 && !this.marks.some(covers)) {
        faults.push(`${activityId} lacks ${missing.join(', ')}, outside any marked gap`);
      }
      // What is left of an order in a gap may not name its customer.
      const isNamed = missing.length === 0 || activity?.customer !== undefined;
      if (isNamed && activity.customer !== customer)
        faults.push(`${activityId} is not ${customer}'s`);
    }
    if ([...this.#activities.keys()].some((activityId) => !orders.has(activityId))) {
      faults.push('some activities belong to no order');
    }
    return [...faults, ...this.#faults];
  }
}
