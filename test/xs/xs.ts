import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { needs, needsProgram, root } from "../support/needs.js";
import { buildRunner, generate, xsSources } from "./compile.js";
import { readManifest } from "./manifests.js";

/** For `describe.runIf`. */
export function needsXs(): boolean {
  return needsProgram("cc", "build-essential") && needs(existsSync(xsSources), "run npm ci in test/");
}

export interface XsOptions {
  /** Passed to the script's default export, as JSON. */
  input?: unknown;
  /** The C files below the binding. The default hands operations to the script's `board.operate`. */
  transport?: { files: string[]; flags: string[] };
  /** What `mc/config` holds. */
  config?: object;
  /** The files of modules that the script imports by a bare name. */
  alias?: Record<string, string>;
}

const scriptTransport = { files: [path.join(root, "test/xs/runner/script_transport.c")], flags: [] };

/**
 * Runs a TypeScript module under the XS engine, with the C of hosts/xs under the sanitizers, and returns what its
 * default export returns or resolves to, as JSON. `spi-nor` and `spi-nor/…` are the built modules that manifest.json
 * gives a board, without its installer, and `spi-nor/sim`. Relative imports are bundled. A leak is a failure.
 */
export async function runUnderXs<Result>(script: string | URL, options: XsOptions = {}): Promise<Result> {
  const { input, transport = scriptTransport, config = {}, alias } = options;
  const { modules, cFiles } = readManifest(path.join(root, "manifest.json"), "esp32");
  // The trial's C needs a board's installer, so only a test that brings one adds it.
  const binding = cFiles.filter((file) => file.includes("/hosts/xs/binding/") && !file.endsWith("/nor_trial.c"));
  const runner = await buildRunner([...new Set([...binding, ...transport.files])], transport.flags);

  const { outputFiles } = await build({
    entryPoints: [script instanceof URL ? decodeURIComponent(script.pathname) : script],
    bundle: true,
    alias,
    external: ["spi-nor", "moddable:*", "mc/config"],
    format: "esm",
    target: "es2022",
    write: false,
  });
  const generated = generate({
    "script.js": outputFiles[0].text,
    "config.js": `export default ${JSON.stringify(config)};`,
    "runner.js": `import "moddable:timer";
      const result = await import("script")
        .then((script) => script.default(${input === undefined ? "" : `JSON.parse(${JSON.stringify(JSON.stringify(input))})`}))
        .then((value) => ({ value }), (error) => ({ error: error + "\\n" + error?.stack }));
      trace("\\n" + JSON.stringify(result));`,
  });
  for (const name of ["script", "runner"]) modules.set(name, path.join(generated, `${name}.js`));
  for (const name of ["mc/config", "moddable:mc/config"]) modules.set(name, path.join(generated, "config.js"));
  modules.set("moddable:timer", path.join(root, "test/xs/runner/prelude.js"));
  modules.set("spi-nor/sim", path.join(root, "dist/sim.js"));
  modules.set("spi-nor/internal/installer", path.join(root, "dist/xs/no-installer.js"));

  const words = [...modules].map(([specifier, file]) => `${specifier}=${file}`);
  const { stdout } = await promisify(execFile)(runner, words, { maxBuffer: 1 << 28, timeout: 280_000 }).catch(
    (error) => {
      throw new Error(`the XS runner ended with ${error.signal ?? error.code}:\n${error.stderr}`);
    },
  );
  const lastLine = stdout.lastIndexOf("\n");
  if (!stdout.startsWith("{", lastLine + 1)) throw new Error(`the script did not finish: ${stdout}`);
  if (lastLine > 0) process.stderr.write(stdout.slice(0, lastLine));
  const { value, error } = JSON.parse(stdout.slice(lastLine + 1));
  if (error) throw new Error(`under XS: ${error}`);
  return value;
}
