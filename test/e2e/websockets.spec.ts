import { describe, expect, it } from '@jest/globals';
import { Injectable, UseGuards } from '@nestjs/common';
import { WsAdapter } from '@nestjs/platform-ws';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { interval, map, take } from 'rxjs';
import { io } from 'socket.io-client';
import { WebSocket } from 'ws';
import { Log, LogCategory, LogWriter, Trace } from '../../lib/index.js';
import { CALLER, closing, serve } from './support/apps.js';

@Injectable()
class Doorman {
  constructor(private readonly log: Log) {}
  canActivate() {
    this.log.info('guard');
    return false;
  }
}

@WebSocketGateway()
class Chat {
  constructor(private readonly log: Log) {}

  async handleConnection() {
    await nextTurn();
    this.log.info('hello');
  }

  handleDisconnect() {
    this.log.info('goodbye');
  }

  @SubscribeMessage('say')
  @Trace()
  async say(@MessageBody() text: string) {
    await nextTurn();
    this.log.info('said', { text });
  }

  @SubscribeMessage('count')
  count() {
    return interval(1).pipe(
      take(2),
      map(() => this.log.info('counted')),
    );
  }

  @SubscribeMessage('fail')
  fail() {
    throw new Error('no such room');
  }

  @SubscribeMessage('kick')
  @UseGuards(Doorman)
  @LogCategory('Audit')
  kick() {}
}

async function connect(library: string, url: string, headers: Record<string, string> = {}) {
  if (library === 'ws') {
    const socket = closing(new WebSocket(url.replace('http', 'ws'), { headers }));
    await once(socket, 'open');
    const send = (event: string, data?: unknown) => socket.send(JSON.stringify({ event, data }));
    return { send, close: () => socket.close() };
  }
  const socket = closing(
    io(url, {
      transports: ['websocket'],
      forceNew: true,
      reconnection: false,
      extraHeaders: headers,
    }),
  );
  await once(socket as never, 'connect');
  return {
    send: (event: string, data?: unknown) => socket.emit(event, data),
    close: () => socket.close(),
  };
}

describe.each(['socket.io', 'ws'])('a gateway on %s', (library) => {
  const start = () =>
    serve(
      'express',
      { providers: [Chat] },
      {
        prepare: (app) => library === 'ws' && app.useWebSocketAdapter(new WsAdapter(app)),
      },
    );

  it("logs the handshake's headers, and the payload of a slow message that is refused", async () => {
    const { app, url, logs } = await start();
    app.get(LogWriter).configure((options) => {
      options.requests = { bodies: 'always', headers: ['x-tenant'], slow: 0 };
    });
    const client = await connect(library, url, { 'X-Tenant': 'acme' });
    expect((await logs.waitFor('connect')).properties?.headers).toEqual({ 'x-tenant': 'acme' });
    client.send('kick', { user: 'bob', token: 'abc' });
    expect((await logs.waitFor('kick')).properties).toMatchObject({
      slow: true,
      requestBody: { user: 'bob', token: '[Redacted]' },
    });
  });

  it('has an activity each for connect, messages and disconnect, with one connection id', async () => {
    const { url, logs } = await start();
    const client = await connect(library, url, { traceparent: CALLER.traceparent });
    await logs.waitFor('connect');
    client.send('say', 'one');
    client.send('say', 'two');
    await logs.waitFor(() => logs.findAll('say').length === 2);
    client.close();
    await logs.waitFor('disconnect');

    const closed = logs.findAll({ category: 'WebSocket', kind: 'stop' });
    expect(
      closed.map(({ activityId }) => logs.findAll({ activityId }).map((entry) => entry.message)),
    ).toEqual([
      ['hello', 'connect'],
      ['said', 'Chat.say', 'say'],
      ['said', 'Chat.say', 'say'],
      ['goodbye', 'disconnect'],
    ]);
    expect(closed[0]?.activityId).toBe(CALLER.activityId);
    const connectionId = closed[0]?.properties?.connectionId;
    expect(connectionId).toEqual(expect.any(String));
    expect(logs.findAll({ properties: { connectionId } })).toEqual(logs.entries);

    logs.reset();
    await connect(library, url);
    expect((await logs.waitFor('connect')).properties?.connectionId).not.toBe(connectionId);
  });

  it('covers guards and streams, and tells of a failure once', async () => {
    const { url, logs } = await start();
    const client = await connect(library, url);
    const send = async (event: string) => {
      client.send(event);
      return logs.findAll({ activityId: (await logs.waitFor(event)).activityId });
    };
    expect(await send('fail')).toMatchObject([
      { level: 'error', error: { message: 'no such room' } },
    ]);
    expect(await send('kick')).toMatchObject([
      { message: 'guard' },
      { level: 'warn', categories: ['WebSocket', 'Audit'] },
    ]);
    expect((await send('count')).map((entry) => entry.message)).toEqual([
      'counted',
      'counted',
      'count',
    ]);
    expect(logs.findAll({ level: 'error' })).toHaveLength(1);
  });
});

describe("a gateway's handleConnection", () => {
  it('is one activity though it calls super, and is put back when the app closes', async () => {
    @WebSocketGateway()
    class PoliteChat extends Chat {
      override handleConnection() {
        return super.handleConnection();
      }
    }
    const before = Object.getOwnPropertyDescriptors(PoliteChat.prototype);
    const { app, url, logs } = await serve('express', { providers: [Chat, PoliteChat] });
    await connect('socket.io', url);
    await logs.waitFor(() => logs.findAll('connect').length === 2);
    expect(new Set(logs.entries.map((entry) => entry.activityId)).size).toBe(2);
    await app.close();
    expect(Object.getOwnPropertyDescriptors(PoliteChat.prototype)).toEqual(before);
  });

  // On Nest 11 the rejection is unhandled, with this library or without it.
  ('IS_NEST_11' in globalThis ? it.skip : it)('has its failure told once', async () => {
    @WebSocketGateway()
    class StrictChat extends Chat {
      override async handleConnection() {
        await super.handleConnection();
        throw new Error('no ticket');
      }
    }
    const { url, logs } = await serve('express', { providers: [StrictChat] });
    await connect('socket.io', url);
    const { activityId } = await logs.waitFor('connect');
    await nextTurn();
    expect(logs.entries).toMatchObject([
      { message: 'hello', activityId },
      { level: 'error', error: { message: 'no ticket' } },
    ]);
  });
});
