import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import {
  CloudEvent,
  correlated,
  http,
  partitioned,
  traced,
  withSeverity,
} from '../../lib/cloudevents/index.js';
import { jsonLineWithId } from '../../lib/core/entry/json-line.js';
import { ENTRY_EVENT_TYPE, entryToEvent, eventToEntry } from '../../lib/messaging/index.js';
import { anyEvent, base, faults } from '../cloudevents/samples.js';
import { recordingWriter } from '../support/writers.js';

describe('an entry as an event', () => {
  it('is read and written as the stored version 1 has it', () => {
    const text = readFileSync(
      new URL('../fixtures/formats/v1/entry-event.json', import.meta.url),
      'utf8',
    );
    const stored = JSON.parse(text);
    const entry = eventToEntry(CloudEvent.fromJSON(text));
    expect(entry).toEqual({ ...stored.data, time: Date.UTC(2030, 0, 31, 12, 0, 0, 250) });
    expect(entryToEvent(entry).toJSON()).toEqual(stored);
  });

  it('has its id, severity, trace, and the activity as correlation id and partition key', () => {
    const { log, tracer, entries } = recordingWriter();
    tracer.trace('Checkout', () => log.warn('slow'));
    const entry = entries.find(({ message }) => message === 'slow')!;
    const event = withSeverity
      .and(traced)
      .and(correlated)
      .and(partitioned)
      .from(entryToEvent(entry, '/mine'));
    expect(event.attributes()).toMatchObject({
      id: entry.id,
      source: '/mine',
      severitytext: 'WARN',
      severitynumber: 13,
      correlationid: entry.activityId,
      partitionkey: entry.activityId,
      traceparent: `00-${entry.activityId!.replaceAll('-', '')}-${entry.spanId}-01`,
    });
  });

  it('comes back the same, whatever was logged', () => {
    const { log, entries } = recordingWriter({ service: 'a b\ud800' });
    const property = fc.property(
      fc.string({ unit: 'binary' }),
      fc.jsonValue(),
      (message, value) => {
        log.error(message, new Error(message), { value });
        const entry = entries.pop()!;
        const back = eventToEntry(http.decode(http.encode(entryToEvent(entry))));
        expect(JSON.parse(jsonLineWithId(back))).toEqual(JSON.parse(jsonLineWithId(entry)));
      },
    );
    fc.assert(property, { seed: 11, numRuns: 50 });
  });

  it('is refused if it is bad, or of a later version', () => {
    const read = (type: string) =>
      faults(() => eventToEntry(new CloudEvent({ ...base, type, data: {} })));
    expect(read(ENTRY_EVENT_TYPE).data).toContain('"time"');
    expect(read('logwright.entry.v2').type).toContain('logwright.entry.v1');
  });
});

describe('a foreign event as an entry', () => {
  it('keeps its time, severity, trace, attributes and data', () => {
    const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
    const time = '2030-01-01T01:00:00+01:00';
    const event = new CloudEvent({
      ...base,
      subject: '7',
      time,
      traceparent,
      severitynumber: '18',
      data: { total: 5 },
    });
    expect(eventToEntry(event)).toMatchObject({
      time: Date.UTC(2030, 0),
      level: 'error',
      message: 'com.example.placed 7',
      categories: ['com.example.placed', 'CloudEvent'],
      activityId: 'aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa',
      spanId: 'b'.repeat(16),
      properties: { event: event.attributes(), data: { total: 5 } },
      service: '/shop',
    });
  });

  it('takes its message from its data, and its level from its severity text', () => {
    const event = new CloudEvent({
      ...base,
      severitytext: 'WARNING',
      data: { message: 'disk low' },
    });
    expect(eventToEntry(event)).toMatchObject({ message: 'disk low', level: 'warn' });
  });

  it('has the same id each time, and another under another source', () => {
    const property = fc.property(anyEvent, (event) => {
      const { id } = eventToEntry(event);
      expect(eventToEntry(http.decode(http.encode(event))).id).toBe(id);
      expect(eventToEntry(event.with({ source: '/elsewhere' })).id).not.toBe(id);
    });
    fc.assert(property, { seed: 12, numRuns: 50 });
  });
});
