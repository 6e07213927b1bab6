import { LoggingOptionsError } from '../../schema/options-error.js';
import { type Exchange, HttpRefusal, sendJson } from '../../serving/http-context.js';
import { readBody } from '../../serving/read-body.js';
import type { Actor, Changes } from './changes.js';
import { readChange } from './read-change.js';

const MOST_BYTES = 4096;
const BODY_TIMEOUT_MS = 10_000;

/** Only a name is taken from the user that a guard has set, as the rest may hold anything. */
function actorOf({ request, incoming }: Exchange): Actor {
  const { ip, user } = request as { ip?: string; user?: unknown };
  const { id, sub, username, email } = Object(user) as Record<string, unknown>;
  const name = [user, id, sub, username, email].find(
    (each) => typeof each === 'string' || typeof each === 'number',
  );
  return { address: ip ?? incoming.socket.remoteAddress, user: name };
}

async function bodyOf({ incoming }: Exchange): Promise<string> {
  // No form can send this type, and no script of another site can without a preflight.
  if (!/^application\/json\s*(?:;|$)/i.test(incoming.headers['content-type'] ?? '')) {
    throw new HttpRefusal(415, 'Send the change as application/json');
  }
  const signal = AbortSignal.timeout(BODY_TIMEOUT_MS);
  try {
    return (await readBody(incoming, { maxSize: MOST_BYTES, signal })).toString();
  } catch (error) {
    throw signal.aborted ? new HttpRefusal(408, 'The body did not arrive in time') : error;
  }
}

/** Serves `POST api/changes` and `DELETE api/changes/:id`. */
export async function serveChanges(
  changes: Changes,
  exchange: Exchange,
  id: string | undefined,
): Promise<void> {
  const allow = id === undefined ? 'POST' : 'DELETE';
  if (exchange.incoming.method !== allow) throw new HttpRefusal(405, `Use ${allow}`, { allow });
  try {
    if (id !== undefined) return sendJson(exchange, 200, changes.undo(id, actorOf(exchange)));
    const request = readChange(await bodyOf(exchange));
    sendJson(exchange, 201, changes.make(request, actorOf(exchange)));
  } catch (error) {
    throw error instanceof LoggingOptionsError ? new HttpRefusal(400, error.message) : error;
  }
}
