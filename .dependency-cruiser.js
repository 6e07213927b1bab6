// The rules of lib's imports, which `npm run lint` checks. Imports of types count too.

/** The folders of lib, innermost first. Each may import from its own layer and those before it. */
const LAYERS = [
  ['core', 'cloudevents'],
  ['schema', 'tracing', 'context', 'store'],
  ['formatters'],
  ['delivery', 'instruments'],
  ['listeners'],
  ['config', 'messaging', 'opentelemetry'],
  ['nest', 'serving'],
  ['collector', 'viewer', 'testing'],
  ['cli'],
];

const MAY_IMPORT_NEST = ['nest', 'serving', 'collector', 'viewer', 'testing'];

const folders = (names) => `^lib/(${names.join('|')})/`;

/** `writer.options` has the type of the options, which is put together from every folder's part. */
const WRITER = '^lib/core/writer/log-writer\\.ts$';
const OPTIONS = '^lib/config/options/logging-options\\.ts$';

const rules = [
  { name: 'no-cycle', from: {}, to: { circular: true } },
  {
    name: 'folder-needs-a-layer',
    from: { path: '^lib/[^/]+/', pathNot: folders(LAYERS.flat()) },
    to: {},
  },
  {
    name: 'folder-needs-a-layer',
    from: {},
    to: { path: '^lib/[^/]+/', pathNot: folders(LAYERS.flat()) },
  },
  { name: 'only-users-import-the-root', from: {}, to: { path: '^lib/index\\.ts$' } },
  ...LAYERS.slice(0, -1).map((layer, index) => ({
    name: 'imports-point-towards-core',
    from: { path: folders(layer) },
    to: { path: folders(LAYERS.slice(index + 1).flat()), ...(index === 0 && { pathNot: OPTIONS }) },
  })),
  {
    name: 'imports-point-towards-core',
    from: { path: folders(LAYERS[0]), pathNot: WRITER },
    to: { path: OPTIONS },
  },
  {
    name: 'writer-imports-only-the-type-of-options',
    from: { path: WRITER },
    to: { path: OPTIONS, dependencyTypesNot: ['type-only'] },
  },
  {
    name: 'core-and-cloudevents-stay-apart',
    from: { path: folders(LAYERS[0]) },
    to: { path: folders(LAYERS[0]), pathNot: '^lib/$1/' },
  },
  {
    name: 'only-outer-folders-import-nest',
    from: { pathNot: folders(MAY_IMPORT_NEST) },
    to: { path: '(^|node_modules/)@nestjs/' },
  },
  {
    name: 'destinations-stay-apart',
    from: { path: '^lib/listeners/([^/]+)/' },
    to: { path: '^lib/listeners/[^/]+/', pathNot: '^lib/listeners/$1/' },
  },
  {
    name: 'config-reaches-destinations-through-the-registry',
    from: { path: '^lib/config/' },
    to: { path: '^lib/listeners/[^/]+/' },
  },
];

export default {
  forbidden: rules.map((rule) => ({ severity: 'error', ...rule })),
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '^lib/viewer/page-files\\.js$' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node'] },
  },
};
