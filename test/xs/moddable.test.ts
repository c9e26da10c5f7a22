import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { cache, needsModdable, root } from "../support/needs.js";

const work = path.join(cache, "moddable");
const app = path.join(work, "app");

function run(program: string, ...words: string[]): string {
  const PATH = `${process.env.PATH}${path.delimiter}${root}/node_modules/.bin`;
  // Nothing here needs ESP-IDF, but its makefile wants a folder to be named.
  const env = { IDF_PATH: root, ...process.env, PATH, MAKEFLAGS: "SHELL=/bin/bash" };
  const { status, stdout, stderr, error } = spawnSync(program, words, { cwd: app, env, encoding: "utf8" });
  expect(status, `${program}: ${error ?? stdout + stderr}`).toBe(0);
  return stdout + stderr;
}

/** Generates the makefile, and has it compile, link and preload every module. */
function link(tool: string[], platform: string) {
  const output = path.join(work, "output");
  rmSync(output, { recursive: true, force: true });
  mkdirSync(output);
  let log = run(tool[0], ...tool.slice(1), "-p", platform, "-o", output);
  const folder = path.dirname(run("find", output, "-name", "makefile").trim());
  const sdkconfig = path.join(folder, "xsProj-esp32c3/build/config/sdkconfig.h");
  const make = ["-s", "-f", `${folder}/makefile`, "-o", sdkconfig, "IDF_VERSION=v6.0", "MAKEFLAGS_JOBS=--jobs=2"];
  log += run("make", ...make, `${folder}/mc.xs.c`);
  const warnings = log.split("\n").filter((line) => /warning|error:/i.test(line));
  const { creation } = JSON.parse(readFileSync(`${folder}/manifest_flat.json`, "utf8"));
  return { warnings, stack: creation.stack, linked: readFileSync(`${folder}/mc.xs.c`, "utf8") };
}

function writeApp(manifest: string, main: string, source: string, ...more: string[]) {
  const ours = [manifest, ...more].map((file) => `./node_modules/spi-nor/${file}`);
  const include = ["$(MODDABLE)/examples/manifest_base.json", ...ours];
  for (const file of ["main.js", "main.ts", "manifest.json"]) rmSync(path.join(app, file), { force: true });
  writeFileSync(path.join(app, "app.json"), JSON.stringify({ include, modules: { "*": "./main" } }));
  writeFileSync(path.join(app, main), source);
}

const mcconfig = ["mcconfig", "app.json"];
const importing = (...names: string[]) => names.map((name) => `import "${name}";\n`).join("");
const everything = importing(
  "spi-nor",
  ...["bus", "sfdp", "selftest", "storage", "files", "ota", "host"].map((name) => `spi-nor/${name}`),
);

describe.runIf(needsModdable())("an application that has installed the package", () => {
  beforeAll(() => {
    const installed = path.join(app, "node_modules/spi-nor");
    rmSync(work, { recursive: true, force: true });
    mkdirSync(installed, { recursive: true });
    // npm packs a copy without scripts, or it would rebuild dist/ under the other suites.
    const copy = path.join(work, "package");
    const { scripts, ...description } = JSON.parse(readFileSync(path.join(root, "package.json"), "utf8"));
    expect(scripts.prepare).toBeDefined();
    mkdirSync(copy);
    writeFileSync(path.join(copy, "package.json"), JSON.stringify(description));
    run("cp", "-R", ...["dist", "hosts", "manifest.json"].map((name) => path.join(root, name)), copy);
    const archive = run("npm", "pack", "--silent", copy).trim();
    run("tar", "-xzf", archive, "--strip-components=1", "-C", installed);
    writeFileSync(
      path.join(app, "package.json"),
      JSON.stringify({ name: "spi-nor-app", type: "module", main: "main.js" }),
    );
  });

  describe.each(["pico", "esp32/esp32c3", "lin"])("for %s", (platform) => {
    test.each([[mcconfig], [["mcpack", "mcconfig"]]])("preloads it all with %s, without a warning", (tool) => {
      writeApp("manifest.json", "main.js", everything);
      const { warnings, stack, linked } = link(tool, platform);
      expect(warnings).toEqual([]);
      // The SDK's 384 or 512 slots overflow when a file write reaches an erase.
      expect(stack).toBeGreaterThanOrEqual(768);
      expect(linked).toContain("xs_nor_crc32");
      expect(linked.includes("xs_nor_operation_run")).toBe(platform !== "lin");
    });
  });

  test.each(["driver", "files", "ota"])("preloads manifest-%s.json alone, without a warning", (part) => {
    writeApp(
      `hosts/xs/manifest-${part}.json`,
      "main.js",
      importing(part === "driver" ? "spi-nor/host" : `spi-nor/${part}`),
    );
    expect(link(mcconfig, "pico").warnings).toEqual([]);
  });

  test("gets smaller with each manifest that leaves vendors out", () => {
    const [all, few, none] = [[], ["few"], ["no"]].map((kept) => {
      const more = kept.map((name) => `hosts/xs/manifest-${name}-vendors.json`);
      writeApp("hosts/xs/manifest-core.json", "main.js", importing("spi-nor"), ...more);
      const { warnings, linked } = link(mcconfig, "pico");
      expect(warnings).toEqual([]);
      return linked.length;
    });
    expect(few).toBeLessThan(all);
    expect(none).toBeLessThan(few);
  });

  test.each(["pico", "esp32/esp32c3"])("gets the types for %s in TypeScript", (platform) => {
    const source = `${everything}import { SpiNor } from "spi-nor";
      import { HostBus, HostInstaller } from "spi-nor/host";
      const wiring = { clock: 6, select: 7, data: [2, 3, 4, 5] };
      new HostInstaller({ nor: new SpiNor({ bus: new HostBus(wiring) }), wiring });
      // @ts-expect-error
      new HostBus({ clock: 6 });`;
    writeApp("manifest.json", "main.ts", source);
    expect(link(mcconfig, platform).warnings).toEqual([]);
  });
});
