import { expect, it } from '@jest/globals';
import { join } from 'node:path';
import ts from 'typescript';
import { root } from '../../support/child.js';

const SOURCE = `
  import { Log } from './lib/core/writer/log.js';
  declare const log: Log, anything: unknown, level: 'info' | 'error';

  log.info('typed', { a: 1 });
  log.error('m', new Error('e'), () => ({ a: 1 }));
  log.warn(anything, anything, anything);
  log.info('m', 1, 2, 3, 4);
  log[level](anything, 'm');
  void Promise.reject(new Error('e')).catch(log.error);
  const given: Parameters<Log['info']> = [1, 2, 3];
  log.info(...given);

  // Mocks and subclasses may name the types that their own callers pass.
  const mock: Partial<Log> = {
    info(message: string, context?: string) {},
    warn(message: string, meta: Record<string, unknown>, count: number) {},
    error: (error: Error) => {},
  };
  class Quiet extends Log {
    override info(message: string, properties?: object): void {
      super.info(message, properties);
    }
  }
`;

it('types the level methods by name, and accepts any call, mock or subclass', () => {
  const path = join(root, 'user.ts').replaceAll('\\', '/');
  const options = { strict: true, module: ts.ModuleKind.NodeNext, types: ['node'], noEmit: true };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => (name === path ? SOURCE : readFile(name));
  const program = ts.createProgram([path], options, host);
  const file = program.getSourceFile(path)!;
  const faults = program.getSemanticDiagnostics(file);
  expect(faults.map((each) => ts.flattenDiagnosticMessageText(each.messageText, '\n'))).toEqual([]);

  const checker = program.getTypeChecker();
  const call = file.statements.find(ts.isExpressionStatement)!.expression as ts.CallExpression;
  const signature = checker.getResolvedSignature(call)!;
  expect(signature.parameters.map(({ name }) => name)).toEqual(['message', 'properties', 'more']);
  expect(ts.displayPartsToString(signature.getDocumentationComment(checker))).toMatch(/^Logs /);
});
