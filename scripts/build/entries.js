/** Each entry point's source, by the name of its file in dist. All but `index` are subpaths. */
export const ENTRIES = {
  index: 'lib/index.ts',
  testing: 'lib/testing/index.ts',
  opentelemetry: 'lib/opentelemetry/index.ts',
  instruments: 'lib/instruments/index.ts',
  collector: 'lib/collector/index.ts',
  viewer: 'lib/viewer/index.ts',
  database: 'lib/listeners/database/index.ts',
  email: 'lib/listeners/email/index.ts',
  cloudevents: 'lib/cloudevents/index.ts',
  messaging: 'lib/messaging/index.ts',
};

/** The sources of programs, which are built as ESM only. */
export const COMMANDS = { cli: 'lib/cli/main.ts' };
