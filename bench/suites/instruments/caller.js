// A process that makes a block of calls for each message, and answers with the CPU time of one call.
import { CALLS } from './calls.js';
import { TRACERS } from './tracers.js';

const AT_ONCE = 8;

const setUp = JSON.parse(process.argv[2]);
const { scopes, callsInScope } = setUp;
const tracing = await TRACERS[setUp.library](setUp);
const client = CALLS[setUp.call](setUp.url);
let calls = 0;

async function work() {
  for (let scope = 0; scope < scopes / AT_ONCE; scope++) {
    await tracing.inScope(async () => {
      for (let step = 0; step < callsInScope; step++) await client.call(calls++);
    });
  }
}

const answers = {
  async block() {
    const before = process.cpuUsage();
    await Promise.all(Array.from({ length: AT_ONCE }, work));
    await tracing.flush();
    const { user, system } = process.cpuUsage(before);
    return (user + system) / (scopes * callsInScope);
  },
  close: () => tracing.close(),
};

process.on('message', async (question) => process.send(await answers[question]()));
process.on('disconnect', () => process.exit());
process.send('ready');
