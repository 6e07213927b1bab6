import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { seconds } from '../harness/probes.js';

const require = createRequire(import.meta.url);

// Node's `require` gets the ESM build too, through the `module-sync` condition.
const LOGWRIGHT = fileURLToPath(new URL('../../dist/index.js', import.meta.url));

const rows = { import: (name) => import(name), require };

async function loadNest(load) {
  for (const name of ['reflect-metadata', 'rxjs', '@nestjs/common']) await load(name);
  return load('@nestjs/core');
}

/** The time that `specifier` adds to a process that has loaded Nest. */
const timeToLoad = (specifier) => async (load) => {
  await loadNest(load);
  return 1000 * (await seconds(() => load(specifier)));
};

/** The same, with the start of an app that has only that module, so that what loads later counts too. */
const timeToStart = (specifier, moduleName) => async (load) => {
  const { NestFactory } = await loadNest(load);
  const start = (imports) =>
    NestFactory.createApplicationContext({ module: class {}, imports }, { logger: false });
  // Nest's own first start is slow, and belongs to neither contender.
  await start([]);
  const work = async () => start([(await load(specifier))[moduleName].forRoot()]);
  return 1000 * (await seconds(work));
};

const shared = { unit: 'milliseconds', rounds: 9, rows, versus: ['nestjs-pino'] };

export default [
  {
    ...shared,
    title: "Loading the package's root after Nest",
    contenders: { logwright: timeToLoad(LOGWRIGHT), 'nestjs-pino': timeToLoad('nestjs-pino') },
  },
  {
    ...shared,
    title: 'Loading it and starting an app with the default options',
    contenders: {
      logwright: timeToStart(LOGWRIGHT, 'LoggingModule'),
      'nestjs-pino': timeToStart('nestjs-pino', 'LoggerModule'),
    },
  },
];
