import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { root } from "../support/needs.js";
import { readManifest } from "./manifests.js";

const manifests = [
  "manifest.json",
  ...["core", "driver", "layout", "files", "ota"].map((part) => `hosts/xs/manifest-${part}.json`),
];

const importsOf = (file: string) =>
  [...readFileSync(file, "utf8").matchAll(/^(?:import|export)\b[^"\n]*"(.*)";$/gm)].map(([, specifier]) => specifier);

describe.each(["pico", "esp32", "lin"])("on %s", (platform) => {
  const read = (manifest: string) => readManifest(path.join(root, manifest), platform);

  test.each(manifests)("%s has every module and C function that its modules use", (manifest) => {
    const { modules, cFiles } = read(manifest);
    const files = [...modules.values()];
    expect(files.filter((file) => !existsSync(file))).toEqual([]);

    const imports = files.flatMap(importsOf).filter((specifier) => !/^(moddable|embedded):/.test(specifier));
    expect(imports.filter((specifier) => !modules.has(specifier))).toEqual([]);
    const internal = [...modules.keys()].filter((specifier) => specifier.startsWith("spi-nor/internal/"));
    expect(internal.filter((specifier) => !imports.includes(specifier))).toEqual([]);

    const c = cFiles.map((file) => readFileSync(file, "utf8")).join();
    const natives = files.flatMap((file) => [...readFileSync(file, "utf8").matchAll(/\b[nN]ative\("(\w+)"\)/g)]);
    expect(natives.map(([, name]) => name).filter((name) => !c.includes(`void ${name}(`))).toEqual([]);
  });

  test("the whole manifest has every entry point but the simulator and the partition table", () => {
    const { exports } = JSON.parse(readFileSync(path.join(root, "package.json"), "utf8"));
    const entries = Object.keys(exports).filter((entry) => /^\.(\/\w+)?$/.test(entry) && entry !== "./sim");
    const names = entries.filter((entry) => entry !== "./layout").map((entry) => entry.replace(".", "spi-nor"));
    expect([...read("manifest.json").modules.keys()]).toEqual(expect.arrayContaining(names));
    // mcpack cannot follow the desktop's modules.
    for (const entry of entries) expect(JSON.stringify(exports[entry].moddable), entry).toContain("hosts/xs/mcpack.js");
  });

  test("the smaller manifests leave the other parts out", () => {
    const has = (part: string) => {
      const { modules } = read(`hosts/xs/manifest-${part}.json`);
      return ["spi-nor", "spi-nor/files", "spi-nor/ota"].filter((name) => modules.has(name));
    };
    expect([has("driver"), has("files")]).toEqual([["spi-nor"], ["spi-nor/files"]]);
    expect(read("manifest.json").modules.has("spi-nor/layout")).toBe(false);
    expect(has("ota")).not.toContain("spi-nor/files");
  });
});
