import { execFile } from "node:child_process";
import { createHash, randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import path from "node:path";
import { promisify } from "node:util";
import { cache, root } from "../support/needs.js";

const folder = path.join(cache, "xs");
const runnerSources = path.join(root, "test/xs/runner");
const bindingIncludes = ["hosts/xs", "hosts/xs/binding"].map((name) => path.join(root, name));
export const xsSources = path.join(root, "test/node_modules/@agoric/xsnap/moddable/xs");

// Without chunks, every buffer is an allocation of its own, which moves at each collection. So the address sanitizer
// sees both an overrun and a stale pointer.
const engineFlags = [
  ...["-std=gnu11", "-DINCLUDE_XSPLATFORM", '-DXSPLATFORM="platform.h"', "-DmxNoChunks=1", "-DmxStress=1"],
  ...["-DmxBoundsCheck=1", "-DmxParse=1", "-DmxRun=1", `-I${runnerSources}`],
  ...["includes", "platforms", "sources"].flatMap((name) => ["-isystem", path.join(xsSources, name)]),
];
const sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"];

const filesIn = (folder: string, extension: string) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(extension))
    .map((name) => path.join(folder, name));

const digest = (parts: (string | Buffer)[]) =>
  parts
    .reduce((hash, part) => hash.update(part), createHash("sha256"))
    .digest("hex")
    .slice(0, 16);

/** Writes a folder of generated files, named for what they hold. */
export function generate(files: Record<string, string>): string {
  const generated = path.join(folder, digest(Object.entries(files).flat()));
  for (const [name, text] of Object.entries(files)) {
    const file = path.join(generated, name);
    if (existsSync(file)) continue;
    mkdirSync(path.dirname(file), { recursive: true });
    const draft = `${file}.${randomUUID()}`;
    writeFileSync(draft, text);
    renameSync(draft, file);
  }
  return generated;
}

/** Runs the compiler unless its output for these words and inputs is there already. Suites may race for it. */
async function cc(words: string[], inputs: string[]): Promise<string> {
  const output = path.join(folder, `${digest([...words, ...inputs.map((file) => readFileSync(file))])}.o`);
  if (existsSync(output)) return output;
  const draft = `${output}.${randomUUID()}`;
  await promisify(execFile)("cc", [...words, "-o", draft]);
  renameSync(draft, output);
  return output;
}

async function compileAll(files: string[], flags: string[], headers: string[]): Promise<string[]> {
  const objects: string[] = [];
  // A random order, so that racing suites share the work and do not repeat it.
  const left = files.map((file) => ({ file, rank: Math.random() })).sort((a, b) => a.rank - b.rank);
  async function work() {
    for (let next; (next = left.pop());) objects.push(await cc(["-c", ...flags, next.file], [next.file, ...headers]));
  }
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return objects.sort();
}

/** What Moddable's tools would generate for these C files. */
function glueFor(files: string[]): string {
  const text = files.map((file) => readFileSync(file, "utf8")).join("\n");
  const matches = (pattern: RegExp) => [...new Set([...text.matchAll(pattern)].map(([, name]) => name))];
  const natives = matches(/^void (xs_\w+)\(/gm);
  return generate({
    "mc.xs.h": matches(/\bxsID_(\w+)/g)
      .map((name) => `#define xsID_${name} fxID(the, "${name}")\n`)
      .join(""),
    "mc.defines.h": "#define MODDEF_SPINOR_TRANSPORT 1\n",
    "natives.c": [
      ...natives.map((name) => `void ${name}(void *);`),
      "const struct { const char *name; void *function; } runnerNatives[] = {",
      ...natives.map((name) => `{ "${name}", ${name} },`),
      "{ 0, 0 } };\n",
    ].join("\n"),
  });
}

/** Builds the XS engine together with C files, which get the sanitizers. Returns the program's path. */
export async function buildRunner(files: string[], extraFlags: string[] = []): Promise<string> {
  mkdirSync(folder, { recursive: true });
  const engineFiles = filesIn(path.join(xsSources, "sources"), ".c").filter((file) => !file.endsWith("xsSnapshot.c"));
  const engineHeaders = [path.join(runnerSources, "platform.h"), path.join(xsSources, "sources/xsAll.h")];
  const engine = await compileAll(engineFiles, [...engineFlags, "-O1", "-w", "-fno-strict-aliasing"], engineHeaders);

  const own = ["main.c", "engine.c"].map((name) => path.join(runnerSources, name));
  const glue = glueFor([...own, ...files]);
  // A change to any header beside a file, or on the include path, compiles that file again.
  const folders = [...new Set([...bindingIncludes, ...[...own, ...files].map((file) => path.dirname(file))])];
  const headers = folders.flatMap((folder) => filesIn(folder, ".h"));
  const flags = [...engineFlags, ...sanitizers, "-g", "-O1", "-Wall", "-Wextra", "-Werror", `-I${glue}`];
  const includes = bindingIncludes.map((folder) => `-I${folder}`);
  const bridged = [...flags, ...extraFlags, ...includes, "-D_xsNewHostInstance=runnerNewHostInstance"];
  const objects = [
    ...(await compileAll([...own, path.join(glue, "natives.c")], flags, headers)),
    ...(await compileAll(files, bridged, headers)),
  ];
  return cc([...sanitizers, ...engine, ...objects, "-lm", "-lpthread"], []);
}
