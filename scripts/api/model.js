// Reads what each entry point exports: signatures, members and doc comments, and what is wrong with them.
import ts from 'typescript';
import { programOf } from './declarations.js';

const printer = ts.createPrinter(
  { removeComments: true },
  // How a function takes its options apart is its own business.
  { substituteNode: (_, node) => (ts.isObjectBindingPattern(node) ? ts.factory.createIdentifier('options') : node) },
);

/** Its types stand for the platform's own of the same names, which users can name already. */
const PLATFORM_TYPES = '/platform-types.d.ts';

const KINDS = new Map([
  [ts.SyntaxKind.FunctionDeclaration, 'function'],
  [ts.SyntaxKind.VariableDeclaration, 'const'],
  [ts.SyntaxKind.ClassDeclaration, 'class'],
  [ts.SyntaxKind.InterfaceDeclaration, 'interface'],
  [ts.SyntaxKind.TypeAliasDeclaration, 'type'],
]);

/** A declaration on one line. */
function print(node) {
  return printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/^(export )?(declare )?|import\("[^"]+"\)\./g, '')
    .replace(/\s+/g, ' ')
    .replace(/; }/g, ' }')
    .replace(/\[ (.*?) \]/g, '[$1]')
    .replace(/^\[asyncDispose\]/, '[Symbol.asyncDispose]')
    .replace(/;$/, '');
}

function docOf(node) {
  const comment = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc)?.getText() ?? '';
  return comment
    .slice('/**'.length, -'*/'.length)
    .replace(/^ *\* ?/gm, '')
    .trim();
}

function hasModifier(node, flag) {
  return (ts.getCombinedModifierFlags(node) & flag) !== 0;
}

function isVisible(member) {
  if (ts.isConstructorDeclaration(member)) return true;
  return !hasModifier(member, ts.ModifierFlags.Private) && !(member.name && ts.isPrivateIdentifier(member.name));
}

/** What a subclass's member must share with its base's to replace it. */
function keyOf(member) {
  return `${hasModifier(member, ts.ModifierFlags.Static)} ${member.name?.getText() ?? member.kind}`;
}

class ApiReader {
  problems = [];
  #checker;
  #files;
  /** What the entry point being read takes from other packages. */
  #imports;
  #exportsByEntryPoint = new Map();
  #exported = new Set();

  constructor({ files, entryPoints }) {
    const program = programOf(files);
    this.#files = files;
    this.#checker = program.getTypeChecker();
    for (const [entryPoint, path] of entryPoints) {
      const symbols = this.#checker.getExportsOfModule(this.#checker.getSymbolAtLocation(program.getSourceFile(path)));
      symbols.sort((a, b) => a.name.localeCompare(b.name, 'en'));
      this.#exportsByEntryPoint.set(entryPoint, symbols);
      for (const symbol of symbols) this.#exported.add(this.#resolve(symbol));
    }
  }

  read() {
    return [...this.#exportsByEntryPoint].map(([name, symbols]) => {
      this.#imports = new Set();
      const exports = symbols.flatMap((symbol) => this.#readExport(symbol, `${symbol.name} of ${name}`));
      return { name, imports: [...this.#imports].sort(), exports };
    });
  }

  #resolve(symbol) {
    return symbol.flags & ts.SymbolFlags.Alias ? this.#checker.getAliasedSymbol(symbol) : symbol;
  }

  #readExport(symbol, label) {
    const declarations = this.#resolve(symbol).declarations ?? [];
    if (declarations.length === 0) this.problems.push(`${label} is exported, but marked @internal`);
    else if (!declarations.some(docOf)) this.problems.push(`${label} has no doc comment`);
    const typeOnly = symbol.declarations.some(ts.isTypeOnlyExportDeclaration);
    const itemOf = (node) => ({ name: symbol.name, kind: KINDS.get(node.kind), doc: docOf(node) });
    // An interface that is merged into a class adds to its members.
    const main = declarations.find(ts.isClassDeclaration) ?? declarations.find(ts.isInterfaceDeclaration);
    if (main) return [{ ...itemOf(main), ...this.#readShape(main, declarations, typeOnly, label) }];
    return declarations.map((node) => {
      this.#checkMentions(node, label);
      return { ...itemOf(node), signature: (ts.isVariableDeclaration(node) ? 'const ' : '') + print(node) };
    });
  }

  #readShape(node, declarations, typeOnly, label) {
    const kind = KINDS.get(node.kind);
    const shape = this.#flatten(declarations);
    const typeOfClass = typeOnly && kind === 'class';
    const isOfInstance = (member) =>
      !ts.isConstructorDeclaration(member) && !hasModifier(member, ts.ModifierFlags.Static);
    const members = shape.members.filter((member) => isVisible(member) && (!typeOfClass || isOfInstance(member)));
    const typeParameters = node.typeParameters ?? [];
    for (const part of [...typeParameters, ...shape.bases, ...shape.interfaces, ...members]) {
      this.#checkMentions(part, label);
    }
    const list = (before, nodes, after = '') => (nodes.length ? before + nodes.map(print).join(', ') + after : '');
    const prefix = typeOfClass ? 'type-only ' : hasModifier(node, ts.ModifierFlags.Abstract) ? 'abstract ' : '';
    const heritage = list(' extends ', shape.bases) + list(' implements ', shape.interfaces);
    return {
      signature: `${prefix}${kind} ${node.name.text}${list('<', typeParameters, '>')}${heritage}`,
      members: [...members.map((member) => ({ signature: print(member), doc: docOf(member) })), ...shape.mapped],
    };
  }

  /** A base that is not exported is a detail of the source: users see its members as the subclass's own. */
  #flatten(nodes) {
    const shape = { members: nodes.flatMap((node) => node.members), mapped: [], bases: [], interfaces: [] };
    for (const clause of nodes.flatMap((node) => node.heritageClauses ?? [])) {
      const inherits = clause.token === ts.SyntaxKind.ExtendsKeyword;
      for (const type of clause.types) {
        const hidden = this.#hiddenDeclaration(type.expression);
        if (!hidden || (inherits && type.typeArguments)) {
          shape[inherits ? 'bases' : 'interfaces'].push(type);
        } else if (inherits && !hidden.members) {
          shape.mapped.push(...this.#propertiesOf(type));
        } else if (inherits) {
          const base = this.#flatten([hidden]);
          const replaced = new Set(shape.members.map(keyOf));
          shape.members.push(...base.members.filter((member) => !replaced.has(keyOf(member))));
          for (const part of ['mapped', 'bases', 'interfaces']) shape[part].push(...base[part]);
        }
      }
    }
    return shape;
  }

  /** The members of a computed type, which have no declarations to print. */
  #propertiesOf(node) {
    const checker = this.#checker;
    const properties = checker.getTypeAtLocation(node).getProperties();
    return properties
      .sort((a, b) => a.name.localeCompare(b.name, 'en'))
      .map((property) => {
        const type = checker.typeToString(
          checker.getTypeOfSymbol(property),
          undefined,
          ts.TypeFormatFlags.NoTruncation,
        );
        const doc = ts.displayPartsToString(property.getDocumentationComment(checker));
        return { signature: `${property.name}: ${type}`, doc };
      });
  }

  /** The declaration that `name` refers to, if it is the package's own and no entry point exports it. */
  #hiddenDeclaration(name) {
    const found = this.#checker.getSymbolAtLocation(name);
    const symbol = found && this.#resolve(found);
    if (this.#exported.has(symbol)) return undefined;
    const isOwn = ({ fileName }) => this.#files.has(fileName) && !fileName.endsWith(PLATFORM_TYPES);
    return symbol?.declarations?.find((node) => KINDS.has(node.kind) && isOwn(node.getSourceFile()));
  }

  #checkMentions(node, label) {
    if (ts.isComputedPropertyName(node)) return;
    const name = node.typeName ?? node.exprName ?? node.qualifier ?? node.expression;
    if (name && this.#hiddenDeclaration(name)) {
      this.problems.push(`${label} mentions ${name.getText()}, which no entry point exports`);
    }
    const specifier = name && this.#checker.getSymbolAtLocation(name)?.declarations?.find(ts.isImportSpecifier);
    const from = specifier && ts.findAncestor(specifier, ts.isImportDeclaration).moduleSpecifier.text;
    if (from && !from.startsWith('.')) this.#imports.add(`import { ${print(specifier)} } from '${from}'`);
    ts.forEachChild(node, (child) => this.#checkMentions(child, label));
  }
}

/** The entry points with their exports in alphabetical order, and a sentence for each fault in them. */
export function readApi(declarations) {
  const reader = new ApiReader(declarations);
  return { entryPoints: reader.read(), problems: [...new Set(reader.problems)] };
}
