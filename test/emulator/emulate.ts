import { spawnSync } from "node:child_process";
import { root } from "../support/needs.js";

/** Runs what `npm run emulate` runs. */
export function emulate(...args: string[]) {
  const main = ["--import", "tsx", "hosts/emulator/main.ts"];
  return spawnSync(process.execPath, [...main, ...args], { cwd: root, encoding: "utf8" });
}
