import { readFileSync } from "node:fs";
import path from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { root } from "../support/needs.js";
import { describeInterface, reportFile } from "./interface.js";

const { report, undocumented } = describeInterface();

// What is in the report must keep working. After a change that only adds, run `npx tsx test/release/interface.ts`.
test("the public interface is the one in the checked-in report", () => {
  expect(report).toBe(readFileSync(reportFile, "utf8"));
});

test("every export has a doc comment", () => {
  expect(undocumented).toEqual([]);
});

test("every error code has one line in the table, and every line has its code", () => {
  const read = (file: string) => readFileSync(path.join(root, file), "utf8");
  const sources = globSync(["src/**/*.ts", "hosts/**/*.{ts,c}"], { cwd: root }).map(read).join("\n");
  const used = new Set([...sources.matchAll(/"(?!ECDSA|ENCRYPTED|EON"|ELF")(E[A-Z]{2,})"/g)].map(([, code]) => code));
  // The command line turns these into messages and exit statuses, so no program sees them.
  for (const code of ["EUSAGE", "EPIPE", "ELOOP", "EAGAIN", "EOF"]) used.delete(code);
  const listed = [...read("docs/errors.md").matchAll(/^\| `(E[A-Z]+)` \|/gm)].map(([, code]) => code);
  expect(listed.sort()).toEqual([...used].sort());
});
