import { LoggingOptionsError } from '../../schema/options-error.js';
import { type HttpContext, HttpError, sendJson } from '../../serving/http-context.js';
import { readBody } from '../../serving/read-body.js';
import type { Actor, Changes } from './changes.js';
import { readChange } from './read-change.js';

const MAX_BODY_SIZE = 4096;
const BODY_TIMEOUT_MS = 10_000;

/** Only a name is taken from the user that a guard has set, as the rest may hold anything. */
function actorOf({ request, incoming }: HttpContext): Actor {
  const { ip, user } = request as { ip?: string; user?: unknown };
  const { id, sub, username, email } = Object(user) as Record<string, unknown>;
  const name = [user, id, sub, username, email].find(
    (each) => typeof each === 'string' || typeof each === 'number',
  );
  return { address: ip ?? incoming.socket.remoteAddress, user: name };
}

async function bodyOf({ incoming }: HttpContext): Promise<string> {
  // No form can send this type, and no script of another site can without a preflight.
  if (!/^application\/json\s*(?:;|$)/i.test(incoming.headers['content-type'] ?? '')) {
    throw new HttpError(415, 'Send the change as application/json');
  }
  const signal = AbortSignal.timeout(BODY_TIMEOUT_MS);
  try {
    return (await readBody(incoming, { maxSize: MAX_BODY_SIZE, signal })).toString();
  } catch (error) {
    throw signal.aborted ? new HttpError(408, 'The body did not arrive in time') : error;
  }
}

/** Serves `POST api/changes` and `DELETE api/changes/:id`. */
export async function serveChanges(
  changes: Changes,
  http: HttpContext,
  id: string | undefined,
): Promise<void> {
  const allow = id === undefined ? 'POST' : 'DELETE';
  if (http.incoming.method !== allow) throw new HttpError(405, `Use ${allow}`, { allow });
  try {
    if (id !== undefined) return sendJson(http, 200, changes.undo(id, actorOf(http)));
    const request = readChange(await bodyOf(http));
    sendJson(http, 201, changes.make(request, actorOf(http)));
  } catch (error) {
    throw error instanceof LoggingOptionsError ? new HttpError(400, error.message) : error;
  }
}
