// The filesystem of the first release, as the history of this repository has it.
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import type * as Files from "../../src/files/index.js";
import { cache, root } from "../support/needs.js";

const RELEASE = "65600a1a6fce3a1e188b4a582c13a71c87c27a9c";

/** Undefined in a clone without that commit, which even CI may have. */
export async function loadReleasedFiles(): Promise<typeof Files | undefined> {
  const folder = path.join(cache, `release-${RELEASE.slice(0, 7)}`);
  if (!fs.existsSync(folder)) {
    const archive = spawnSync("git", ["archive", RELEASE, "src/base", "src/files"], { cwd: root, maxBuffer: 2 ** 26 });
    if (archive.status !== 0) {
      process.stderr.write(`skipped: this clone lacks the release ${RELEASE.slice(0, 7)} (git fetch --unshallow)\n`);
      return undefined;
    }
    fs.mkdirSync(cache, { recursive: true });
    const unpacking = fs.mkdtempSync(`${folder}-`);
    execFileSync("tar", ["-x", "-C", unpacking], { input: archive.stdout });
    fs.renameSync(unpacking, folder);
  }
  return import(path.join(folder, "src/files/index.ts"));
}
