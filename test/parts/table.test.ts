import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { knownParts, vendors } from "../../hosts/desktop/sfdp/driver.js";
import { simulate, subjectNamed } from "../../hosts/desktop/sfdp/simulation.js";
import { presetNames } from "../../src/sim/index.js";
import { expectStores, KIB, open } from "../nor/support.js";
import { shared } from "../sfdp/dumps.js";
import { needs } from "../support/needs.js";

describe("the part table", () => {
  const parts = knownParts();

  it("has no name twice, and every ID leads to its own vendor", () => {
    expect(new Set(parts.map(({ name }) => name)).size).toBe(parts.length);
    const firstNames = parts.filter(({ sharesId }) => !sharesId).map(({ id }) => id);
    expect(firstNames).toEqual([...new Set(parts.map(({ id }) => id))]);
  });

  it("is in the order of the IDs, which the search relies on", () => {
    for (const { parts: lines } of vendors) {
      const ids = lines.map((line) => line.split(" ")[0]);
      expect(ids).toEqual([...ids].sort());
    }
  });

  it.for([...new Set([...presetNames, ...parts.map(({ name }) => name)])])("%s passes the whole self-test", (name) => {
    for (const lines of [1, 4, 8] as const) {
      const { report, violations, info } = simulate(subjectNamed(name), lines);
      expect(report.passed, `${lines} lines: ${report}`).toBe(true);
      expect(report.checks).toContainEqual(expect.objectContaining({ name: "program", verdict: "pass" }));
      expect(violations, `${lines} lines`).toEqual([]);
      if (!presetNames.includes(name)) expect(info.name).toBe(name);
    }
  });
});

const list = path.join(shared, "parts.tsv");

/** Where that list is wrong. The S25FS512S is listed under its sibling's name. */
const CORRECTIONS = {
  at45db011d: { size: 128 * KIB },
  at45db021d: { size: 256 * KIB },
  s25fl512s: { id: "0102204d00" },
};

/** They have no erase of a whole sector: it is missing, or its size depends on the address. */
const NO_SECTOR_ERASE = /^(at45|sst26|sst25wf(512|010)|cy15)/;

const rows = (existsSync(list) ? readFileSync(list, "utf8").trim().split("\n").slice(1) : []).map((line) => {
  const [name, id, extendedId, sectorSize, sectors, flags = ""] = line.split("\t");
  const row = { id: id + extendedId, size: Number(sectorSize) * Number(sectors), blockSize: Number(sectorSize), flags };
  return [name, row] as const;
});

describe.runIf(needs(rows.length > 0, "put Linux's and U-Boot's list of parts at ../shared/parts.tsv"))(
  "the parts that Linux and U-Boot list",
  () => {
    it.for(rows)("%s is known by its ID and by its name, and stores data", ([name, listed]) => {
      for (const part of [undefined, name]) {
        const { id, size, blockSize, flags } = { ...listed, ...CORRECTIONS[name], ...(!part && { id: listed.id }) };
        const isDataFlash = name.startsWith("at45");
        const rig = open(
          { id, size, blockSize, ...(isDataFlash && { pageSize: 256 }) },
          { lines: 4 },
          part ? { part } : {},
        );
        const { info } = rig.nor;
        const eraseSizes = info.sectorMap.flatMap((region) => region.eraseSizes);
        expect(info.name).not.toMatch(/^unknown/);
        if (part) expect(info.name).toBe(name.toLowerCase());
        expect(info.sizeBytes).toBe(size);
        if (!NO_SECTOR_ERASE.test(name)) expect(eraseSizes).toContain(blockSize);
        if (flags.includes("SECT_4K") && !isDataFlash) expect(eraseSizes).toContain(4 * KIB);
        for (const address of [0, size - Math.max(info.eraseSize, 4 * KIB)]) expectStores(rig, address);
        expect(rig.chip.violations).toEqual([]);
      }
    });
  },
);
