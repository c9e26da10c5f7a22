import { describe, expect, it } from "vitest";
import { SimulatedChip } from "../../../src/sim/index.js";
import { bytesOfDump, needsDumps, realDumps } from "../../sfdp/dumps.js";
import { open } from "../support.js";
import { actionsOf, Ledger } from "../workload.js";

const dumps = realDumps.filter(({ kind, jedecId }) => kind === "full" && jedecId);

describe.runIf(needsDumps())("with the tables of a real chip, every feature that the driver lists works", () => {
  it.each(dumps)("$file", async (dump) => {
    for (const dtr of [false, true]) {
      const ledger = new Ledger(new SimulatedChip({ sfdp: bytesOfDump(dump), id: dump.jedecId }));
      const { chip, nor } = open(ledger.chip, { lines: 8, dtr }, { statefulModes: true });
      for (const [, { run }] of actionsOf(nor)) await run(nor, ledger);
      ledger.check(nor);
      ledger.checkOtp(nor);
      expect(chip.counts.suspends > 0).toBe(nor.info.features.includes("suspend"));
      expect(nor.info.notes.filter((note) => note.includes("is not used"))).toEqual([]);
      expect(chip.violations).toEqual([]);
    }
  });
});
