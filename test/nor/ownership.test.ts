// The compiler lets a file change shared state only through `Owning`. This holds that no two files claim one field.
import { readFileSync } from "node:fs";
import path from "node:path";
import { globSync } from "tinyglobby";
import { expect, it } from "vitest";
import { root } from "../support/needs.js";

it("gives each field of the driver's shared state one owner", () => {
  const owners: Record<string, string[]> = {};
  for (const file of globSync("src/{chip,parts,nor,selftest}/**/*.ts", { cwd: root })) {
    const source = readFileSync(path.join(root, file), "utf8");
    for (const [, state, fields] of source.matchAll(/Owning<\s*(\w+),\s*\{([^}]*)\}/g))
      for (const [, field] of fields.matchAll(/(\w+)\??:/g)) (owners[`${state}.${field}`] ??= []).push(file);
  }
  expect(owners["Device.state"]).toEqual(["src/nor/open/transitions.ts"]);
  expect(Object.entries(owners).filter(([, files]) => new Set(files).size > 1)).toEqual([]);
});
