import type { INestApplication } from '@nestjs/common';
import { type CollectorOptions, LogCollectorModule } from '../../lib/collector/index.js';
import type { LoggingOptions } from '../../lib/config/options/logging-options.js';
import type { LogEntry } from '../../lib/core/entry/entry.js';
import { jsonLineWithId } from '../../lib/core/entry/json-line.js';
import { type Platform, serve } from '../e2e/support/apps.js';

export const TOKEN = 'correct-horse';
export const HEADERS = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/x-ndjson' };

/** A body of JSON lines. */
export function lines(...entries: LogEntry[]) {
  return entries.map((entry) => `${jsonLineWithId(entry)}\n`).join('');
}

/** Posts a body, and gives the answer. */
export async function postTo(url: string, body: string | Uint8Array, headers: object = {}) {
  const init = { method: 'POST', body: body as string, headers: { ...HEADERS, ...headers } };
  const response = await fetch(url, init);
  const text = await response.text();
  const answer = text.startsWith('{') ? JSON.parse(text) : text;
  return { status: response.status, headers: response.headers, body: answer };
}

interface Setup {
  listeners?: LoggingOptions['listeners'];
  prepare?(app: INestApplication): unknown;
}

/** An app with a collector. `logs` has what it wrote, and `failures` what it reported. */
export async function collectorApp(
  platform: Platform,
  options: CollectorOptions = {},
  { listeners, prepare }: Setup = {},
) {
  const failures: LogEntry[] = [];
  const logging: LoggingOptions = {
    listeners: { ...listeners, failures: { write: (entry) => void failures.push(entry) } },
    sources: { Test: Object.keys(listeners ?? {}) },
    specialSources: { all: ['logs'], errors: ['failures'] },
  };
  const imports = [LogCollectorModule.forRoot({ token: TOKEN, ...options })];
  const served = await serve(platform, { imports }, { options: logging, prepare });
  const post = (body: string | Uint8Array, headers?: object, path = '/logs') =>
    postTo(served.url + path, body, headers);
  const messages = () => served.logs.entries.map(({ message }) => message);
  return { ...served, failures, post, messages };
}
