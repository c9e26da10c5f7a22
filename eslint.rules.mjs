// The rules that hold the project's structure. They are our own because the usual one for circles passes over type imports.
import { readFileSync, statSync } from "node:fs";
import path from "node:path";
import ts from "typescript";

/** The source file that a relative import names. Anything else gives undefined. */
function resolve(importer, specifier) {
  if (!specifier.startsWith(".")) return undefined;
  const file = path.resolve(path.dirname(importer), specifier);
  return [file.replace(/\.js$/, ".ts"), file].find((file) => statSync(file, { throwIfNoEntry: false })?.isFile());
}

/** Makes a rule that judges each relative import. `judge` gets the file that it names, and returns any complaint. */
function importRule(judge, schema = []) {
  return {
    meta: { type: "problem", schema },
    create(context) {
      const check = (node) => {
        const specifier = node.source?.value;
        if (typeof specifier !== "string" || !specifier.startsWith(".")) return;
        const message = judge(context, resolve(context.filename, specifier));
        if (message) context.report({ node, message });
      };
      return {
        "ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression, TSImportType": check,
      };
    },
  };
}

/** A file's imports, by its text, so that an editor's long-lived linter never sees stale ones. */
const specifiersByText = new Map();

function importsOf(file) {
  const text = readFileSync(file, "utf8");
  if (!specifiersByText.has(text)) specifiersByText.set(text, ts.preProcessFile(text).importedFiles);
  return specifiersByText.get(text).flatMap(({ fileName }) => resolve(file, fileName) ?? []);
}

/** The shortest chain of imports that leads from one file to another, if there is one. */
function chainOfImports(from, to) {
  const chains = new Map([[from, [from]]]);
  for (const [file, chain] of chains) {
    if (file === to) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

const noCircle = importRule(({ filename }, target) => {
  if (!target) return 'Name the file in full, with ".js" at the end. Otherwise this import cannot be checked.';
  const chain = chainOfImports(target, filename)?.map((file) => path.relative(path.dirname(filename), file));
  return chain && `This import closes a circle: ${[path.basename(filename), ...chain].join(" -> ")}.`;
});

/** Its options are a folder, and for each of its subfolders the others that it may import. "." is the folder's own files. */
const folderOrder = importRule(
  ({ filename, options }, target) => {
    for (const [folder, allowed] of options) {
      const [from, to] = [filename, target ?? filename].map((file) => {
        const [first, ...rest] = path.relative(folder, file).split(path.sep);
        return rest.length === 0 ? "." : first;
      });
      if (from === ".." || to === "..") continue;
      const unknown = [from, to].find((name) => !(name in allowed));
      const title = (name) => path.posix.join(path.basename(folder), name);
      if (unknown) return `${title(unknown)} has no place in the order of folders. Give it one in eslint.config.mjs.`;
      if (from === to || allowed[from].includes(to)) continue;
      return `${title(from)} may not import from ${title(to)}, only from: ${allowed[from].join(", ") || "itself"}.`;
    }
    return undefined;
  },
  { type: "array" },
);

/** The file named by "Owner: folder/file.ts" in a comment on a field, or on one before it with no empty line between. */
function namedOwner(field) {
  const { members } = field.parent;
  for (let index = members.indexOf(field); index >= 0; index--) {
    const before = members[index].getFullText().slice(0, members[index].getLeadingTriviaWidth());
    const named = /Owner: ([\w/-]+\.ts)/.exec(before)?.[1];
    if (named || /\n\s*\n/.test(before)) return named;
  }
  return undefined;
}

const isField = ({ parent }) => ts.isClassLike(parent) || ts.isInterfaceDeclaration(parent);

/** The member expressions that a target of assignment changes, through any cast or pattern. */
function fieldsIn(node) {
  if (!node) return [];
  if (node.type === "MemberExpression") return [node];
  const inner = node.elements ?? node.properties ?? [node.expression ?? node.left ?? node.argument ?? node.value];
  return inner.flatMap(fieldsIn);
}

/** A field that is declared under one of the given paths is assigned only in its own file, unless it names another owner. */
const oneOwner = {
  meta: { type: "problem", schema: { type: "array" } },
  create(context) {
    const { getTypeAtLocation } = context.sourceCode.parserServices;
    const withoutCasts = (node) => (node.type === "TSAsExpression" ? withoutCasts(node.expression) : node);
    function checkField(node) {
      const name = node.computed ? node.property.value : node.property.type === "Identifier" && node.property.name;
      const symbolIn = (object) => getTypeAtLocation(object).getNonNullableType().getProperty(name);
      const field =
        typeof name === "string" &&
        [node.object, withoutCasts(node.object)]
          .flatMap((object) => symbolIn(object)?.declarations ?? [])
          .find(isField);
      const home = field && path.resolve(field.getSourceFile().fileName);
      if (!home || !context.options.some((start) => home.startsWith(start))) return;
      const named = namedOwner(field);
      if (named ? context.filename.endsWith(path.normalize(`/${named}`)) : context.filename === home) return;
      context.report({
        node,
        message: `Only ${named ?? path.basename(home)} changes "${name}". Call a function of that file.`,
      });
    }
    const check = (target) => fieldsIn(target).forEach(checkField);
    return {
      "AssignmentExpression, ForOfStatement, ForInStatement": ({ left }) => check(left),
      "UpdateExpression, UnaryExpression[operator='delete']": ({ argument }) => check(argument),
    };
  },
};

export default { rules: { "no-circle": noCircle, "folder-order": folderOrder, "one-owner": oneOwner } };
