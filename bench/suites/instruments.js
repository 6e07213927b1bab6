import { fork } from 'node:child_process';
import { once } from 'node:events';
import { startReceiver } from '../harness/receiver.js';

const CALLS_IN_SCOPE = 10;

async function startCaller(setUp) {
  const child = fork(new URL('instruments/caller.js', import.meta.url), [JSON.stringify(setUp)]);
  child.on('exit', (code) => code && process.exit(code));
  await once(child, 'message');
  return {
    async ask(question) {
      child.send(question);
      return (await once(child, 'message'))[0];
    },
    close: () => child.disconnect(),
  };
}

/**
 * Returns the CPU time that a library's instrument adds to a call. Two processes, one with it and
 * one without, make blocks of calls in turn, so that the machine's drift cancels out. Both run the
 * calls in the library's parent scopes, and end each block with a flush.
 */
async function addedMicroseconds(library, row, { folder, quick }) {
  const receiver = await startReceiver();
  const [pairs, warmUp, scopes] = quick ? [1, 0, 8] : [15, 8, row.call === 'fetch' ? 56 : 152];
  const setUp = {
    ...row,
    library,
    folder,
    scopes,
    callsInScope: CALLS_IN_SCOPE,
    url: receiver.url,
  };
  const on = await startCaller({ ...setUp, isOn: true });
  const off = await startCaller({ ...setUp, isOn: false });
  const added = [];
  for (let pair = 0; pair < warmUp + pairs; pair++) {
    const difference = (await on.ask('block')) - (await off.ask('block'));
    if (pair >= warmUp) added.push(difference);
  }
  const found = (await on.ask('close')) + (await off.ask('close')) + (await receiver.received());
  for (const each of [on, off, receiver]) each.close();
  // One record for each scope of both processes, and one for each call of the first.
  const expected = (warmUp + pairs) * scopes * (2 + CALLS_IN_SCOPE);
  if (found !== expected) throw new Error(`Expected ${expected} records, found ${found}`);
  return added.sort((a, b) => a - b)[added.length >> 1];
}

export default [
  {
    title: 'CPU time that tracing adds to a query or a call',
    unit: 'microseconds',
    rows: {
      'pg query with parameters, to a file': { call: 'parameters' },
      'pg query with parameters, over HTTP': { call: 'parameters', isRemote: true },
      'pg query with values in its text, to a file': { call: 'literals' },
      'fetch, to a file': { call: 'fetch' },
      'fetch, over HTTP': { call: 'fetch', isRemote: true },
    },
    rounds: 3,
    versus: ['OpenTelemetry'],
    contenders: {
      logwright: (row, context) => addedMicroseconds('logwright', row, context),
      OpenTelemetry: (row, context) => addedMicroseconds('OpenTelemetry', row, context),
    },
  },
];
