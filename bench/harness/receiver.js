// A loopback HTTP server in a process of its own, so that its CPU time is not a contender's.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

const path = fileURLToPath(import.meta.url);

/** How many records a body holds, by the path that it was sent to. Other paths only answer. */
const COUNTERS = {
  '/lines': (body) => String(body).split('\n').filter(Boolean).length,
  '/v1/traces': (body) =>
    JSON.parse(body)
      .resourceSpans.flatMap(({ scopeSpans }) => scopeSpans)
      .flatMap(({ spans }) => spans).length,
};

/** Starts the server. `received()` resolves to the number of records that it has counted. */
export async function startReceiver() {
  const child = fork(path);
  const [port] = await once(child, 'message');
  return {
    url: `http://127.0.0.1:${port}`,
    async received() {
      child.send('count');
      return (await once(child, 'message'))[0];
    },
    close: () => child.kill(),
  };
}

if (process.argv[1] === path) {
  let count = 0;
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    count += COUNTERS[request.url]?.(body) ?? 0;
    response.writeHead(200, { 'content-type': 'application/json' }).end('{}');
  });
  server.listen(0, '127.0.0.1', () => process.send(server.address().port));
  process.on('message', () => process.send(count));
  process.on('disconnect', () => process.exit());
}
