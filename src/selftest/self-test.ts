import { checkType, coded, codeOf, messageOf } from "../base/errors.js";
import type { Device } from "../nor/link/device.js";
import { DEVICE, type SpiNor, WITH_DEVICE } from "../nor/spi-nor.js";
import {
  checkAddressWidth,
  checkFingerprint,
  checkId,
  checkProtection,
  checkReadMode,
  checkSfdp,
  checkWriteLatch,
  fingerprintOf,
} from "./read-only.js";
import { type Check, type Finding, reportOf, type SelfTestReport } from "./report.js";
import { ScratchSector } from "./scratch.js";

/** What the self-test may do, and what it should expect. */
export interface SelfTestOptions {
  /** The address of a sector, `info.eraseSize` long, whose contents may be destroyed. Without it nothing is written. */
  readonly scratch?: number;
  /** The `fingerprint` of an earlier report, from the chip that the product was designed for. */
  readonly fingerprint?: string;
}

/** Collects verdicts. A check that throws has failed. */
class Checks {
  readonly list: Check[] = [];

  has(name: Check["name"]): boolean {
    return this.list.some((check) => check.name === name);
  }

  run(name: Check["name"], check: () => Finding | undefined): boolean {
    let finding: Finding | undefined;
    try {
      finding = check();
    } catch (error) {
      if (!codeOf(error)) throw error;
      finding = ["fail", messageOf(error)];
    }
    if (finding) this.list.push({ name, verdict: finding[0], detail: finding[1] });
    return finding?.[0] !== "fail";
  }
}

const WRITING_CHECKS = Object.freeze(["erase", "program", "size", "page-size", "timing"] as const);

/** Each step needs the one before. `whileWritten` runs while the sector holds a pattern, and says whether to go on. */
function runWritingChecks(checks: Checks, scratch: ScratchSector, whileWritten: () => boolean): void {
  checks.run("size", () => scratch.checkIsOwn());
  if (checks.has("size")) return;
  if (!checks.run("erase", () => scratch.checkErase()) || !checks.run("program", () => scratch.checkProgram())) return;
  if (!whileWritten()) return;
  const isOwn = checks.run("size", () => scratch.checkSize());
  checks.run("page-size", () => {
    try {
      return scratch.checkPageSize();
    } finally {
      scratch.clean();
      if (!isOwn) scratch.restore();
    }
  });
  checks.run("timing", () => scratch.checkTiming());
}

/**
 * Checks the chip and its wiring. It changes nothing unless it is given a scratch sector. A failing chip gives a
 * report, and does not throw.
 */
export function selfTest(nor: SpiNor, options: SelfTestOptions = {}): SelfTestReport {
  if (!nor?.[DEVICE]) throw coded("EINVAL", "selfTest needs a SpiNor", TypeError);
  checkType("the options", options, "object");
  if (typeof options.fingerprint === "object" && options.fingerprint)
    checkType("fingerprint", options.fingerprint, "string");
  const device = nor[DEVICE]();
  const { scratch: address, fingerprint } = options;
  const scratch = address === undefined ? undefined : new ScratchSector(nor, device, address);
  const checks = new Checks();
  const run = (name: Check["name"], check: (device: Device) => Finding | undefined): boolean =>
    checks.run(name, () => nor[WITH_DEVICE](check));

  const isSameChip = run("id", checkId);
  run("sfdp", checkSfdp);
  if (fingerprint !== undefined) run("fingerprint", () => checkFingerprint(device, String(fingerprint)));
  run("write-latch", checkWriteLatch);
  run("protection", checkProtection);
  // With a wrong address width the scratch sector is some other place, so existing data is asked first.
  if (scratch && isSameChip && run("size", checkAddressWidth))
    runWritingChecks(checks, scratch, () => {
      run("read-mode", () => checkReadMode(device, scratch.address));
      return run("size", () => checkAddressWidth(device, scratch.address));
    });

  if (!checks.has("read-mode")) run("read-mode", checkReadMode);
  for (const name of scratch ? WRITING_CHECKS : []) {
    if (!checks.has(name)) checks.run(name, () => ["inconclusive", "an earlier check did not pass"]);
  }
  return reportOf(device.chip.name, fingerprintOf(device), checks.list);
}
