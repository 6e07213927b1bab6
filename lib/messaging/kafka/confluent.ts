import { reasonOf } from '../../cloudevents/validation-error.js';

/** librdkafka's `ERR__STATE`: the call does not fit the state of the client. */
const WRONG_STATE = -172;

const isWrongState = (error: unknown): boolean =>
  (Object(error) as { code?: unknown }).code === WRONG_STATE;

/** Whether a producer or a consumer comes from Confluent's client instead of kafkajs. */
export function isConfluent(client: object): boolean {
  return 'dependentAdmin' in client;
}

/** Connects a client. Ignores the error that Confluent's client throws if already connected. */
export async function connect(client: { connect(): Promise<unknown> }): Promise<void> {
  try {
    await client.connect();
  } catch (error) {
    if (!isWrongState(error)) throw error;
  }
}

/** Adds advice to the error that Confluent's client throws once it has stopped reconnecting. */
export function withConfluentAdvice(error: unknown): unknown {
  if (!isWrongState(error)) return error;
  const advice =
    "Confluent's client cannot connect again once it has disconnected or its first connection has " +
    'failed; a high retry.retries makes it wait out an outage';
  return new Error(`${reasonOf(error)} (${advice})`, { cause: error });
}
