import { spawnSync } from "node:child_process";
import { closeSync, linkSync, mkdirSync, openSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import fs from "../../hosts/desktop/commands/fs.js";
import { isNamedBy } from "../../hosts/desktop/fs/exclude.js";
import { generateKey } from "../../hosts/desktop/ota/keys.js";
import { root } from "../support/needs.js";
import { scratchFolder } from "../support/cli.js";
import { run } from "./input/formats.js";

function workshop(names: string[]) {
  const folder = scratchFolder();
  const at = (name: string) => `${folder}/${name}`;
  for (const name of names) {
    mkdirSync(path.dirname(at(`in/${name}`)), { recursive: true });
    writeFileSync(at(`in/${name}`), "contents");
  }
  const pack = (image: string, ...excluded: string[]) =>
    run(fs, "pack", at("in"), at(image), "--size", "64K", ...excluded.flatMap((pattern) => ["--exclude", pattern]));
  const list = async (image: string) => (await run(fs, "ls", at(image))).stdout.match(/\S+$/gm);
  return { at, pack, list };
}

test("pack names the clutter that it takes, and leaves out what --exclude names", async () => {
  const { at, pack, list } = workshop([".git/config", ".DS_Store", "js/.DS_Store", "js/._a.js", "js/a.js", "js/a.map"]);
  expect((await pack("image")).stderr).toMatch(/\.git\b.* --exclude \.DS_Store .*--exclude '\._\*'/);
  expect(await list("image")).toContain(".git/config");
  symlinkSync("nowhere", at("in/broken"));
  expect(await pack("image", ".git/", ".DS_Store", "._*", at("in/js/a.map"), "broken")).toMatchObject({
    status: 0,
    stderr: "",
  });
  expect(await list("image")).toEqual(["js/", "js/a.js"]);
  expect((await pack("image", ".*", "broken", "*.mpa")).stderr).toContain("--exclude *.mpa matches nothing");
});

test.each([
  ["*.map", "a.map js/.b.map", "a.mapx map a.map.gz"],
  ["/a", "a", "b/a"],
  ["./a/b", "a/b", "c/a/b"],
  ["a/*.js", "a/b.js", "a/b/c.js"],
  ["**/a/**/b", "a/b c/a/d/e/b", "a/c ab"],
  ["a/**", "a/b a/b/c", "a"],
  ["?[0-9][!x]", "é1y", "a1x ab1 1y"],
  ["a/", "", "a"],
  ["\\*", "*", "a"],
  [`${"*a".repeat(40)}b`, "", "a".repeat(255)],
])("the pattern %s", (pattern, named, spared) => {
  const paths = `${named} ${spared}`.trim().split(" ");
  expect(paths.filter((path) => isNamedBy(pattern, path, false)).join(" ")).toBe(named);
});

test("pack never overwrites an input, by any of its names, but replaces its own image in the folder", async () => {
  const { at, pack, list } = workshop(["font.bin"]);
  writeFileSync(at("outside"), "contents");
  symlinkSync(at("outside"), at("in/linked"));
  symlinkSync(at("in/font.bin"), at("soft"));
  symlinkSync(at("in"), at("alias"));
  linkSync(at("in/font.bin"), at("hard"));
  for (const image of ["in/font.bin", "in/../in/./font.bin", "alias/font.bin", "soft", "hard", "outside"]) {
    expect(await pack(image)).toMatchObject({ code: "EEXIST", stderr: expect.stringContaining("one of the files") });
    expect(readFileSync(at(image), "utf8")).toBe("contents");
  }
  for (let turn = 0; turn < 2; turn++) expect(await pack("in/image")).toMatchObject({ status: 0, stderr: "" });
  expect(await list("in/image")).toEqual(["font.bin", "linked"]);
});

test("pack names a private key that it takes, and unpack replaces one only with itself", async () => {
  const { at, pack } = workshop(["a", "z"]);
  const [key, other] = [generateKey(), generateKey()];
  writeFileSync(at("in/key"), key);
  expect(await pack("image")).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("packing key, a private key"),
  });
  const unpack = () => run(fs, "unpack", at("image"), at("out"));
  for (let turn = 0; turn < 2; turn++) expect(await unpack()).toMatchObject({ status: 0, stderr: "" });
  writeFileSync(at("out/key"), other);
  writeFileSync(at("out/z"), "older");
  expect(await unpack()).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("key: it would replace a private key"),
  });
  expect(["key", "z"].map((name) => readFileSync(at(`out/${name}`), "utf8"))).toEqual([other, "contents"]);
});

test("pack says that an image is binary if its name says otherwise", async () => {
  expect((await workshop(["a"]).pack("image.uf2")).stderr).toContain("written as binary");
});

test.skipIf(process.platform === "win32")("an image that goes to standard output has no message in it", async () => {
  const { at, pack } = workshop(["a"]);
  await pack("image");
  const output = openSync(at("redirected"), "w");
  const args = [path.join(root, "dist/desktop/main.js"), "fs", "pack", at("in"), "/dev/stdout", "--size", "64K"];
  const { stderr } = spawnSync(process.execPath, args, { stdio: ["ignore", output, "pipe"], encoding: "utf8" });
  closeSync(output);
  expect(readFileSync(at("redirected")).equals(readFileSync(at("image")))).toBe(true);
  expect(stderr).toContain("blocks of 4 KiB in use");
});
