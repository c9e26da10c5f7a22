// The rules that hold the project's structure. They are our own because the usual one for circles passes over type imports.
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import ts from "typescript";

/** The source file that a relative import names. Anything else gives undefined. */
function resolve(importer, specifier) {
  if (!specifier.startsWith(".")) return undefined;
  const file = path.resolve(path.dirname(importer), specifier);
  return [file.replace(/\.js$/, ".ts"), file].find(existsSync);
}

/** Makes a rule that judges each relative import or re-export. `judge` returns a complaint, or nothing. */
function importRule(judge, schema = []) {
  return {
    meta: { type: "problem", schema },
    create(context) {
      const check = (node) => {
        const target = typeof node.source?.value === "string" && resolve(context.filename, node.source.value);
        const message = target && judge(context, target);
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
  const chain = chainOfImports(target, filename)?.map((file) => path.relative(path.dirname(filename), file));
  return chain && `This import closes a circle: ${[path.basename(filename), ...chain].join(" -> ")}.`;
});

/** Its options are a folder, and its subfolders from the top down. The folder's own files are above them all. */
const subfolderOrder = importRule(
  ({ filename, options: [folder, subfolders] }, target) => {
    const levelOf = (file) => {
      const [first, ...rest] = path.relative(folder, file).split(path.sep);
      if (first === "..") return Infinity;
      return rest.length === 0 ? -1 : subfolders.includes(first) ? subfolders.indexOf(first) : NaN;
    };
    if (levelOf(target) >= levelOf(filename)) return undefined;
    return `In ${path.basename(folder)}/, imports go only downwards: its own files, ${subfolders.join("/, ")}/.`;
  },
  [{ type: "string" }, { type: "array" }],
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

/** A field that is declared in one of the given folders is assigned only in its own file, unless it names another owner. */
const oneOwner = {
  meta: { type: "problem", schema: [{ type: "array" }] },
  create(context) {
    const [folders] = context.options;
    function check(node) {
      if (node.type === "ArrayPattern") return node.elements.forEach((element) => element && check(element));
      if (node.type === "ObjectPattern")
        return node.properties.forEach((property) => check(property.value ?? property));
      if (node.type !== "MemberExpression") return;
      const field = context.sourceCode.parserServices.getSymbolAtLocation(node.property)?.declarations?.find(isField);
      const home = field && path.resolve(field.getSourceFile().fileName);
      const folder = home && folders.find((folder) => home.startsWith(folder + path.sep));
      if (!folder) return;
      const owner = namedOwner(field) ?? path.relative(folder, home);
      if (path.join(folder, owner) === context.filename) return;
      context.report({ node, message: `Only ${owner} changes "${node.property.name}". Call a function of that file.` });
    }
    return {
      AssignmentExpression: ({ left }) => check(left),
      UpdateExpression: ({ argument }) => check(argument),
    };
  },
};

export default { rules: { "no-circle": noCircle, "subfolder-order": subfolderOrder, "one-owner": oneOwner } };
