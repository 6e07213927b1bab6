import { Logger } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { inspect } from 'node:util';
import { LoggingModule, LogWriter, Tracer } from '../../../dist/index.js';
import { assertClean, holdsSecret } from './secret.js';

const lines = [];
const recorder = { write: (entry) => void lines.push(JSON.stringify(entry)) };
const app = await NestFactory.createApplicationContext(
  { module: class AppModule {}, imports: [LoggingModule.forRoot({ listeners: { recorder } })] },
  { bufferLogs: true },
);
app.flushLogs();
after(() => app.close());

const log = app.get(LogWriter).getLogger('Orders');
const logger = new Logger('Orders');
const tracer = app.get(Tracer);

/** These ways pass the error itself, so its fields are in the entry. */
const WITH_FIELDS = {
  'log.error(error)': (error) => log.error(error),
  'a property': (error) => log.error('failed', { error }),
  'a cause': (error) => log.error(new Error(`not saved: ${error.message}`, { cause: error })),
  'nested scopes': (error) =>
    assert.rejects(tracer.trace('outer', () => tracer.trace('inner', () => Promise.reject(error)))),
};

const TEXT_ONLY = {
  "Nest's logger": (error) => logger.error(error.message, error.stack),
  'a message': (error) => log.warn(`Could not save order 7: ${error.message}`),
};

async function thrownBy(fail) {
  try {
    await fail();
  } catch (error) {
    return error;
  }
  assert.fail('the library did not fail');
}

async function linesOf(way, error) {
  lines.length = 0;
  await way(error);
  assert.ok(lines.length > 0, 'nothing was logged');
  return lines.join('\n');
}

/**
 * Declares a test that logs what `fail` throws in each way that apps do. No line may hold the secret.
 * `text` lists what must stay in every way, and `fields` what must stay where the error is passed.
 * `harmless` marks a library that keeps the secret out of this error itself. Any other error must
 * hold the secret, or its test would prove nothing. `needsFields` marks an error whose message
 * cannot be cleaned without its fields, which docs/reference/errors.md must say.
 */
export function failure(
  name,
  fail,
  { text = [], fields = [], harmless = false, needsFields = false },
) {
  test(name, async () => {
    const error = await thrownBy(fail);
    const everything = inspect(error, { depth: 8, showHidden: true, maxStringLength: null });
    assert.equal(holdsSecret(everything), !harmless, 'whether the error holds the secret');
    for (const [where, way] of Object.entries(WITH_FIELDS)) {
      assertClean(await linesOf(way, error), [...text, ...fields], where);
    }
    for (const [where, way] of Object.entries(TEXT_ONLY)) {
      const written = await linesOf(way, error);
      if (needsFields) assert.ok(holdsSecret(written), `${where} is clean now`);
      else assertClean(written, text, where);
    }
  });
}

/** Declares a test of a failure that docs/reference/errors.md lists as not cleaned, to keep that list true. */
export function knownLeak(name, fail) {
  test(`not cleaned: ${name}`, async () => {
    assert.ok(holdsSecret(await linesOf(WITH_FIELDS['log.error(error)'], await thrownBy(fail))));
  });
}
