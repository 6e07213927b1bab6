import { describe, expect, it } from '@jest/globals';
import {
  CloudEvent,
  correlated,
  EventKind,
  http,
  partitioned,
  sequential,
  traced,
  withSeverity,
} from '../../lib/cloudevents/index.js';
import { base, faults } from './samples.js';

describe('the built-in kinds', () => {
  const counting = { ...base, sequencetype: 'Integer' };

  it('starts an integer sequence at 1, and each copy adds 1', () => {
    const first = sequential.create(counting);
    const sequences = [first, first.with({ subject: 's' }), first.copy(), first.copy().copy()];
    expect(sequences.map((event) => event.extensions.sequence)).toEqual(['1', '1', '2', '3']);
  });

  it('wraps the largest sequence to the smallest', () => {
    const last = sequential.create({ ...counting, sequence: 2147483647 });
    expect(last.copy().get('sequence')).toBe('-2147483648');
  });

  it('requires and keeps a sequence of any other type', () => {
    expect(faults(() => sequential.create(base))).toEqual({ sequence: 'is required' });
    expect(
      sequential
        .create({ ...base, sequence: 'a7' })
        .copy()
        .get('sequence'),
    ).toBe('a7');
  });

  it.each(['x', '01', '1.0', '2147483648', ''])('refuses the integer sequence %j', (sequence) => {
    expect(faults(() => sequential.create({ ...counting, sequence }))).toHaveProperty('sequence');
  });

  it('defaults a correlation id when composing only, and a copy keeps it', () => {
    const event = correlated.create(base);
    expect(event.extensions.correlationid).toMatch(/^[\da-f-]{36}$/);
    expect(event.copy().extensions.correlationid).toBe(event.extensions.correlationid);
    expect(correlated.check(new CloudEvent(base))).toEqual([
      { attribute: 'correlationid', message: 'is required' },
    ]);
  });

  it('requires a partition key, also after `with`', () => {
    const event = partitioned.create({ ...base, partitionkey: 'k' });
    expect(faults(() => event.with({ partitionkey: null }))).toEqual({
      partitionkey: 'is required',
    });
    expect(faults(() => event.with({ partitionkey: '' }))).toHaveProperty('partitionkey');
  });

  it('checks a traceparent', () => {
    const ids = `${'a'.repeat(32)}-${'b'.repeat(16)}`;
    const passes = (traceparent: string) =>
      traced.check(new CloudEvent({ ...base, traceparent })).length === 0;
    expect([`00-${ids}-01`, `01-${ids}-01-more`].map(passes)).toEqual([true, true]);
    const bad = [`00-${ids}-01-more`, `ff-${ids}-01`, `00-${ids.replace(/a/g, '0')}-01`, 'x'];
    expect(bad.filter(passes)).toEqual([]);
  });

  it('gives a severity its type back after binary mode, and refuses a negative one', () => {
    const received = http.decode(http.encode(withSeverity.create({ ...base, severitynumber: 17 })));
    expect(received.get('severitynumber')).toBe('17');
    expect(withSeverity.from(received).get('severitynumber')).toBe(17);
    expect(faults(() => withSeverity.create({ ...base, severitynumber: -1 }))).toHaveProperty(
      'severitynumber',
    );
  });

  it('combines, and lists the faults of all with those of the core', () => {
    const kind = sequential.and(correlated).and(partitioned);
    const copy = kind.create({ ...counting, partitionkey: 'k', correlationid: 'c' }).copy();
    expect(copy.extensions).toMatchObject({ sequence: '2', correlationid: 'c', partitionkey: 'k' });
    const found = faults(() => kind.create({ source: '/a' } as never));
    expect(Object.keys(found)).toEqual(['type', 'sequence', 'partitionkey']);
  });
});

describe("a user's kind", () => {
  const order = new EventKind<
    { total: number },
    { urgent: boolean; seal?: Uint8Array; due?: string }
  >({
    extensions: {
      urgent: { type: 'boolean', required: true },
      seal: { type: 'binary' },
      due: { type: 'timestamp' },
    },
    check: ({ type }) => (type === base.type ? [] : [{ attribute: 'type', message: 'is wrong' }]),
  });
  const event = order.create({ ...base, urgent: false, seal: Buffer.of(255), data: { total: 1 } });

  it('restores every type from its string form', () => {
    const received = order.from(http.decode(http.encode(event)));
    expect(received.extensions).toEqual({ urgent: false, seal: Buffer.of(255) });
    expect(received.data.total).toBe(1);
  });

  it('applies its types and its own check', () => {
    expect(faults(() => event.with({ type: 'other' }))).toEqual({ type: 'is wrong' });
    const found = faults(() =>
      order.from(new CloudEvent({ ...base, urgent: 'True', due: 'soon' })),
    );
    expect(Object.keys(found)).toEqual(['urgent', 'due']);
  });

  it('is refused if its definition is bad', () => {
    const define = (extensions: object) => () => new EventKind({ extensions });
    expect(define({ myName: { type: 'string' } })).toThrow('"myName" cannot name an extension');
    expect(define({ a: { type: 'float' } })).toThrow('extensions.a.type: "float" is not one of');
  });
});
