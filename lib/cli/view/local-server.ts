import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { HttpRefusal, sendRefusal } from '../../serving/http-context.js';
import type { ViewerRoutes } from '../../viewer/viewer-routes.js';
import { Failure } from '../failure.js';
import type { Terminal } from '../terminal.js';

/** Serves the viewer at the root of a port on loopback. Port 0 takes any that is free. */
export async function serveLocally(
  routes: ViewerRoutes,
  port: number,
  terminal: Terminal,
): Promise<Server> {
  const server = createServer((incoming, outgoing) => {
    const [subpath = ''] = (incoming.url ?? '').split('?', 1);
    const http = { incoming, outgoing, request: incoming, response: outgoing, subpath };
    routes.serve(http).catch((error: unknown) => {
      if (error instanceof HttpRefusal) return sendRefusal(http, error);
      terminal.tell(`a request failed: ${String(error)}`);
      sendRefusal(http, new HttpRefusal(500, 'Internal server error'));
    });
  });
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
    return server;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = code === 'EADDRINUSE' ? `${port} is in use` : message;
    throw new Failure(`--port: ${reason}; leave the option out to take a free port`);
  }
}
