// Installs the committed tree as a user would, outside the checkout.
import { spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { scratchFolder } from "../support/cli.js";
import { needs, needsProgram, root } from "../support/needs.js";

function run(cwd: string, program: string, ...words: string[]): string {
  // What `npm test` puts in the environment would point the inner npm back at the checkout.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)|^NODE_ENV$/.test(name)),
  );
  const { status, stdout, stderr } = spawnSync(program, words, { cwd, env, encoding: "utf8" });
  expect(status, `${program} ${words.join(" ")}: ${stdout}${stderr}`).toBe(0);
  return stdout;
}

const APPLICATION = `
import { SpiNor } from "spi-nor";
import { SpiBus } from "spi-nor/bus";
import { mount } from "spi-nor/files";
import { verifier } from "spi-nor/host";
import { Updater } from "spi-nor/ota";
import { selfTest } from "spi-nor/selftest";
import { decodeSfdp } from "spi-nor/sfdp";
import { SimulatedChip } from "spi-nor/sim";
import { partition } from "spi-nor/storage";

const chip = new SimulatedChip("w25q64jv");
const open = () => partition(new SpiNor({ bus: new SpiBus(chip) }), { files: "256K" }).open({ path: "files" });
const passed: boolean = selfTest(new SpiNor({ bus: new SpiBus(chip) }), { scratch: 0x100000 }).passed;
mount(open(), { formatIfBlank: true }).writeFile("greeting", new TextEncoder().encode("hello"));
const greeting = new TextDecoder().decode(mount(open()).readFile("greeting"));
console.log(passed, greeting, typeof Updater, typeof verifier, typeof decodeSfdp);
`;

function installAndRun(source: string) {
  const app = scratchFolder();
  writeFileSync(path.join(app, "package.json"), JSON.stringify({ name: "app", private: true, type: "module" }));
  run(app, "npm", "install", source);
  expect(run(app, "npx", "--no", "spi-nor", "selftest", "--chip", "w25q64jv")).toContain("passed");

  writeFileSync(path.join(app, "main.ts"), APPLICATION);
  run(
    app,
    path.join(root, "node_modules/.bin/tsc"),
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "--types",
    "node",
    "--typeRoots",
    path.join(root, "node_modules/@types"),
    "main.ts",
  );
  expect(run(app, process.execPath, "main.js")).toBe("true hello function object function\n");

  const installed = (file: string) => existsSync(path.join(app, "node_modules", file));
  expect(
    ["spi-nor/manifest.json", "spi-nor/hosts/xs/binding/nor_bus.c", "spi-nor/test", "rollup", "rp2040js"].map(
      installed,
    ),
  ).toEqual([true, true, false, false, false]);
}

describe.runIf(needsProgram("git", "git") && needs(existsSync(path.join(root, ".git")), "run this in a git clone"))(
  "the package",
  () => {
    test("installs from a packed tarball, and runs", () => {
      const clone = scratchFolder();
      run(clone, "git", "clone", "--quiet", root, ".");
      run(clone, "npm", "install", "--ignore-scripts");
      const tarball = run(clone, "npm", "pack", "--silent").trim();
      installAndRun(path.join(clone, tarball));
    });

    test("installs from a git URL, and runs", () =>
      installAndRun(`git+${pathToFileURL(root).href.replace(/\/$/, "")}`));
  },
);
