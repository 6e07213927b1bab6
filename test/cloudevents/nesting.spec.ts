import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { nestsDeeper } from '../../lib/cloudevents/limits.js';
import { nestsTooDeep } from '../../lib/core/entry/nesting.js';
import { program, run } from '../support/child.js';
import { tempFolder } from '../support/temp.js';

const readers = program(`
  import avsc from 'avsc';
  import { writeFileSync } from 'node:fs';
  import { writeContainer } from './lib/cloudevents/avro/container.js';
  import * as events from './lib/cloudevents/index.js';
  import { FetchReceiver } from './lib/messaging/index.js';

  const { amqp, AvroFormat, CloudEvent, http, kafka, plain, pulsar, SchemaRegistry } = events;
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
  const deep = nested(2_000_000);
  const required = { specversion: '1.0', id: '1', source: '/a', type: 't' };
  const envelope = (member) => JSON.stringify(required).slice(0, -1) + ',' + member + '}';
  const structured = envelope('"data":' + deep);
  const typed = (type) => ({ 'content-type': 'application/' + type });
  const binary = (prefix) => ({
    ...Object.fromEntries(Object.entries(required).map(([name, value]) => [prefix + name, value])),
    ...typed('json'),
  });

  const link = { type: 'record', name: 'Link', fields: [{ name: 'next', type: ['null', 'Link'] }] };
  const links = new AvroFormat({ avsc, schema: link });
  // No attributes, and then a 2 for each link: it picks the second branch of the union.
  const chain = Buffer.alloc(4_000_000, 2).fill(0, 0, 1).fill(0, 3_999_999);
  const official = new AvroFormat({ avsc });
  const officialType = avsc.Type.forSchema(official.schema, { wrapUnions: true });
  const container = (schema, records) => writeContainer({ schema, count: 1, records });
  const answering = (body) =>
    new SchemaRegistry({ url: 'http://127.0.0.1', fetch: async () => new Response(body) });

  const cases = {
    'an event': () => CloudEvent.fromJSON(structured),
    'an extension': () => CloudEvent.fromJSON(envelope('"more":' + deep)),
    'objects': () => CloudEvent.fromJSON(envelope('"data":' + '{"":'.repeat(1_000_000))),
    'Base64 data': () => CloudEvent.fromJSON(
      envelope('"datacontenttype":"application/json","data_base64":"' + btoa(nested(1_500_000)) + '"'),
    ),
    'a batch': () => http.decodeEach({ headers: typed('cloudevents-batch+json'), body: '[' + structured + ']' }),
    'structured HTTP': () => http.decode({ headers: typed('cloudevents+json'), body: structured }),
    'binary HTTP': () => http.decode({ headers: binary('ce-'), body: deep }),
    'binary Kafka': () => kafka.decode({ headers: binary('ce_'), value: Buffer.from(deep) }),
    'binary Pulsar': () => pulsar.decode({ properties: binary('ce_'), data: Buffer.from(deep) }),
    'binary plain': () => plain.decode({ headers: binary(''), body: deep }),
    'structured AMQP': () => amqp.decode({ properties: {}, content: Buffer.from(structured) }),
    'attributes and a body': () =>
      CloudEvent.fromAttributes({ ...required, datacontenttype: 'application/json' }, { body: deep }),
    'a fetch receiver': async () => {
      const receiver = new FetchReceiver({ onError() {} });
      await receiver.receive(() => {});
      const answer = await receiver.fetch({ headers: binary('ce-'), body: Buffer.from(deep) });
      throw new Error(await answer.text());
    },
    'recursive Avro': () => links.decode(chain),
    'recursive Avro at the highest limit': () => links.decode(chain, { maxDepth: 1000 }),
    'recursive Avro in a container': () => official.decode(container(JSON.stringify(links.schema), chain)),
    'JSON in Avro': () => {
      const attribute = Object.fromEntries(
        Object.entries({ ...required, datacontenttype: 'application/json' }).map(([name, string]) => [name, { string }]),
      );
      return official.decode(officialType.toBuffer({ attribute, data: { bytes: Buffer.from(deep) } }));
    },
    "a container's schema": () => official.decode(container(nested(100_000), Buffer.of(0))),
    "a registry's answer": () => answering(deep).schemaOf(1),
    "a registry's schema": () => answering(JSON.stringify({ schema: deep })).schemaOf(1),
    'a schema file': () => {
      writeFileSync(process.argv[2] + '/deep.avsc', deep);
      return events.loadAvroSchema(process.argv[2], 'Deep');
    },
  };
  const limits = {};
  for (const [name, read] of Object.entries(cases)) {
    limits[name] = await (async () => read())().then(
      () => 'accepted',
      ({ message }) => Number(/deeper than the limit of (\\d+) levels/.exec(message)?.[1]) || message,
    );
  }
  console.log(JSON.stringify(limits));
`);

it('every reader refuses megabytes of nesting within a heap of 64 MB, and states its limit', async () => {
  const env = { ...process.env, NODE_OPTIONS: '--max-old-space-size=64' };
  const { code, stdout, stderr } = await run(readers, [tempFolder()], { env });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const limits = Object.entries(JSON.parse(stdout));
  expect(limits).toHaveLength(21);
  expect(Object.fromEntries(limits.filter(([, limit]) => limit !== 64))).toEqual({
    'recursive Avro at the highest limit': 1000,
    "a container's schema": 200,
    "a registry's schema": 200,
    'a schema file': 200,
  });
});

it("the check of nesting agrees with the core's, which this folder may not import", () => {
  const text = fc.string({ unit: fc.constantFrom(...'[[{]}"\\a'), maxLength: 30 });
  const agree = (json: string, limit: number) =>
    nestsDeeper(json, limit) === nestsTooDeep(json, limit);
  fc.assert(fc.property(text, fc.integer({ min: 1, max: 4 }), agree), { seed: 7, numRuns: 2000 });
});
