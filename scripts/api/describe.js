import { resolve, sep } from 'node:path';
import ts from 'typescript';

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

/**
 * Reads the public API from dist's declarations. `text` is each entry point's exports as Markdown.
 * It is sorted, and comments are left out, so that only a change to the API changes it. `faults`
 * names each export without a doc comment, and each type that is mentioned but not exported.
 */
export function describeApi(entries) {
  const files = entries.map((entry) => resolve(`dist/${entry}.d.ts`));
  const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const original = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  const shown = new Set();
  const sections = entries.map((entry, at) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(files[at]));
    const exports = module ? checker.getExportsOfModule(module) : [];
    const texts = sorted(exports).map((exported) => {
      const symbol = original(exported);
      if (shown.has(symbol)) return `// ${exported.name}, as above`;
      shown.add(symbol);
      return `${remarkOn(exported, symbol)}${declare(symbol) || `// ${exported.name}`}`;
    });
    return section(entry === 'index' ? 'nestjs-logwright' : `nestjs-logwright/${entry}`, texts);
  });

  const reached = new Set(shown);
  for (const symbol of reached) {
    const visit = (node) => {
      const named = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
      if (named && statementsOf(original(named)).length > 0) reached.add(original(named));
      ts.forEachChild(node, visit);
    };
    statementsOf(symbol).forEach(visit);
  }
  const unnamed = sorted([...reached].filter((symbol) => !shown.has(symbol)));
  const faults = [
    ...unnamed.map(({ name }) => `${name} is in a public signature, but is not exported`),
    ...sorted([...shown].filter(lacksComment)).map(({ name }) => `${name} has no doc comment`),
  ];
  return { text: sections.join('\n'), faults };
}

function lacksComment(symbol) {
  return symbol.getDocumentationComment(undefined).length === 0;
}

/** The top-level statements in dist that declare a symbol. */
function statementsOf(symbol) {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter(({ parent }) => parent && ts.isSourceFile(parent))
    .filter(({ parent }) => resolve(parent.fileName).startsWith(resolve('dist') + sep));
}

function declare(symbol) {
  return statementsOf(symbol)
    .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()))
    .join('\n')
    .replace(/^(export )?(declare )?/gm, '')
    .replace(/^ +(#private|private (?!constructor).*);\n/gm, '')
    .replace(/(?<=\w)\$\d+\b/g, '') // The bundler's suffix for a name that is taken.
    .replace(/^ +/gm, (indent) => indent.slice(indent.length / 2));
}

function remarkOn(exported, symbol) {
  const isValue = symbol.flags & ts.SymbolFlags.Value;
  if (isValue && exported.declarations.some(ts.isTypeOnlyExportDeclaration)) {
    return '// Exported as a type only\n';
  }
  return symbol.name.split('$')[0] === exported.name ? '' : `// Exported as ${exported.name}\n`;
}

function sorted(symbols) {
  return symbols.toSorted((a, b) => a.name.localeCompare(b.name, 'en'));
}

function section(title, texts) {
  return `## ${title}\n\n\`\`\`ts\n${texts.join('\n\n')}\n\`\`\`\n`;
}
