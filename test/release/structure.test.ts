// The plan of docs/architecture.md. The linter holds most of it, so each of its rules is shown a line that breaks it.
import { readFileSync } from "node:fs";
import path from "node:path";
import { ESLint } from "eslint";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { root } from "../support/needs.js";

const eslint = new ESLint({ cwd: root });

/** The structural rules that complain once `line` is added to `file`. */
async function complaints(file: string, line: string) {
  const filePath = path.join(root, file);
  const [{ messages }] = await eslint.lintText(`${readFileSync(filePath, "utf8")}\n${line}\n`, { filePath });
  return messages.flatMap(({ ruleId, message }) => (ruleId ? (/^structure\/(.*)/.exec(ruleId)?.[1] ?? []) : message));
}

test.each([
  ["src/files/disk/tags.ts", 'import type { Log } from "./log.js";', ["no-circle"]],
  ["src/files/disk/tags.ts", 'export type Late = import("./seals.js").Seals;', ["no-circle"]],
  ["hosts/desktop/command.ts", 'export * from "./commands/fs.js";', ["no-circle"]],
  ["src/files/disk/checksum.ts", 'import { Wear } from "../metadata/wear.js";', ["folder-order"]],
  ["src/files/contents/contents.ts", 'import type { Status } from "../path-status.js";', ["folder-order"]],
  ["src/nor/link/read.ts", 'import "../features/otp.js";', ["folder-order", "no-circle"]],
  ["src/files/disk/tags.ts", 'export * from "./kernels";', ["no-circle"]],
  ["src/files/disk/checksum.ts", 'export { Wear } from "../metadata/wear";', ["no-circle"]],
  ["src/files/tree.ts", 'export const f = () => import("../nor/spi-nor.js");', ["folder-order"]],
  ["src/sim/clock.ts", 'import "../chip/port.js";', ["folder-order"]],
  ["src/files/tree.ts", 'export const f = (volume: Volume) => delete volume.wear["tired"];', ["one-owner"]],
  ["src/files/tree.ts", "export const f = (log: Log) => ([(log.end as number) = 0] = []);", ["one-owner"]],
  ["src/files/tree.ts", "export const f = (log: Log) => ((log as { end: number }).end = 0);", ["one-owner"]],
  ["src/nor/open/activate.ts", "export const f = ({ port }: Device) => (port.canaryBit = 0);", ["one-owner"]],
  ["src/files/tree.ts", "export const f = (volume: Volume) => volume.lookup.generation++;", ["one-owner"]],
  ["src/files/disk/log-cache.ts", "export const f = (log: Log) => ([log.sealed] = [true]);", ["one-owner"]],
  ["src/nor/open/activate.ts", "export const f = (device: OwnDevice) => (device.silences = 0);", ["one-owner"]],
  ["src/files/disk/seals.ts", "export const f = (log: Log) => (log.skimmed = true);", ["one-owner"]],
  ["src/files/disk/seals.ts", "export const f = (log: Log) => (log.sealed = true);", []],
  ["src/files/metadata/wear.ts", 'import { Log } from "../disk/log.js";', []],
])("in %s, the linter answers `%s` with %j", async (file, line, expected) => {
  expect((await complaints(file, line)).sort()).toEqual(expected);
});

test("no folder but src/parts holds more than 20 files", () => {
  const files = globSync("{src,hosts,test,docs}/**", { cwd: root, ignore: ["**/{node_modules,__pycache__}/**"] });
  const counts = new Map<string, number>();
  for (const folder of files.map((file) => path.dirname(file))) counts.set(folder, (counts.get(folder) ?? 0) + 1);
  expect(counts.get("src/files/disk")).toBeGreaterThan(0);
  expect([...counts].filter(([folder, count]) => count > 20 && folder !== "src/parts")).toEqual([]);
});

test("each step of the walk through appendFile names a file, and functions that are in it", () => {
  const page = readFileSync(path.join(root, "docs/architecture.md"), "utf8");
  const steps = [...page.matchAll(/^\| (\d+) \| `(.*?)` \| (.*?) \|/gm)];
  expect(steps.map(([, number]) => Number(number))).toEqual(Array.from({ length: 20 }, (_, index) => index + 1));
  for (const [, , file, names] of steps) {
    const source = readFileSync(path.join(root, /^(src|hosts)\//.test(file) ? "" : "src/files", file), "utf8");
    for (const name of names.match(/\w+/g)!) {
      expect(source, file).toMatch(
        new RegExp(`^(  |\\w[\\w ]* )(static )?${name}(\\((.*[{,]|xsMachine.*)?$| extends)`, "m"),
      );
    }
  }
});
