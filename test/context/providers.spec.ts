import { describe, expect, it } from '@jest/globals';
import { userInfo } from 'node:os';
import { CallStackContext, ProcessContext, UserContext } from '../../lib/context/providers.js';
import { recordingWriter } from '../support/writers.js';

describe('context providers', () => {
  it('tell the account and the Node version', () => {
    const { log, entries } = recordingWriter({ contextProviders: [new ProcessContext()] });
    log.info('m');
    expect(entries[0].properties).toEqual({
      osAccount: userInfo().username,
      nodeVersion: process.version,
    });
  });

  it('give a call stack that starts at the caller', () => {
    const { writer, log, entries } = recordingWriter({
      contextProviders: [new CallStackContext()],
    });
    function placeOrder() {
      log.info('m');
      log.log('m');
      writer.write({ message: 'm' });
    }
    placeOrder();
    const first = entries.map((entry) => (entry.properties?.callStack as string[])[0]);
    expect(first).toEqual(Array(3).fill(expect.stringMatching(/^placeOrder .*providers\.spec/)));
  });

  it.each<[unknown, object]>([
    [
      { id: 0, name: 'left out' },
      { userId: 0, authenticated: true },
    ],
    [{ sub: 'abc' }, { userId: 'abc', authenticated: true }],
    [undefined, { authenticated: false }],
  ])('read the user %j', (user, expected) => {
    expect(new UserContext().provide({ request: { user } })).toEqual(expected);
  });

  it("are masked, and give way to the activity's and the call's properties", () => {
    const provide = () => ({ a: 'provider', b: 'provider', c: 'provider', token: 't' });
    const { log, tracer, entries } = recordingWriter({ contextProviders: [{ provide }] });
    tracer.trace('Op', () => {
      tracer.set({ b: 'activity' });
      log.info('m', { c: 'call' });
    });
    expect(entries[0].properties).toEqual({
      a: 'provider',
      b: 'activity',
      c: 'call',
      token: '[Redacted]',
    });
  });

  it('are reported and skipped if they throw or are async, and may log', () => {
    class Broken {
      provide() {
        return JSON.parse('{');
      }
    }
    const contextProviders = [
      new Broken(),
      { provide: () => Promise.reject(new Error('late')) as never },
      { provide: () => (log.info('from a provider'), { ok: true }) },
    ];
    const { log, entries, failures } = recordingWriter({ contextProviders });
    log.info('m');
    expect(entries.map((entry) => entry.properties)).toEqual([undefined, { ok: true }]);
    expect(failures.map((failure) => failure.message)).toEqual([
      'the context provider Broken threw, and was skipped',
      'a context provider threw, and was skipped',
    ]);
  });
});
