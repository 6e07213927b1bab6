import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';
import { parseMarkdown } from './markdown.js';

/** Those of a strict Nest app. */
const OPTIONS = {
  target: 'es2023',
  lib: ['es2023'],
  module: 'nodenext',
  moduleDetection: 'force',
  types: ['node'],
  strict: true,
  experimentalDecorators: true,
  skipLibCheck: true,
  noEmit: true,
};

/** The TypeScript blocks of a page. */
export function examplesOf(page) {
  return parseMarkdown(readFileSync(page, 'utf8'))
    .blocks.filter(({ language }) => language === 'ts' || language === 'typescript')
    .map(({ firstLine, lines }) => ({ page, firstLine, code: lines.join('\n') }));
}

/** An example for contributors names its place in lib, in a comment on its first line. */
function pathOf({ code }, index) {
  const [, path = `example-${index}.ts`] = /^\/\/ (lib\/\S+\.ts)\n/.exec(code) ?? [];
  return resolve(path).replaceAll('\\', '/');
}

/** Compiles each example as a module of its own, and gives a message for each error. */
export function compileErrors(examples) {
  // They pose as files of this package, so that its name resolves to dist through `exports`.
  const files = new Map(examples.map((example, at) => [pathOf(example, at), example]));
  const { options } = ts.convertCompilerOptionsFromJson(OPTIONS, '.');
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path)?.code ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  host.directoryExists = undefined;
  const program = ts.createProgram([...files.keys()], options, host);

  // Syntax errors in one example would otherwise hide the type errors of all.
  const diagnostics = [
    ...program.getOptionsDiagnostics(),
    ...program.getSyntacticDiagnostics(),
    ...program.getSemanticDiagnostics(),
  ];
  return diagnostics.map(({ file, start, messageText }) => {
    const message = ts.flattenDiagnosticMessageText(messageText, '\n');
    const example = files.get(file?.fileName);
    if (!example) return `${file?.fileName ?? 'options'}: ${message}`;
    const { line } = file.getLineAndCharacterOfPosition(start);
    return `${example.page}:${example.firstLine + line}: ${message}`;
  });
}
