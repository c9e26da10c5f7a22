import { describe, expect, it } from "vitest";
import type { Range, SpiNor } from "../../../src/nor/index.js";
import { type ChipDescription, presetNames, type SimulatedChip } from "../../../src/sim/index.js";
import {
  blank,
  expectStores,
  type Failure,
  failureOf,
  KIB,
  MIB,
  open,
  pattern,
  readBytes,
  usedChip,
} from "../support.js";

const NOTHING = { address: 0, byteLength: 0 };

/** Asks the chip itself, past the driver's idea of what is locked, whether a write takes. */
function takesWrite({ chip, nor }: { chip: SimulatedChip; nor: SpiNor }, address: number): boolean {
  chip.cells.poke(address, blank(16));
  try {
    nor.write(new Uint8Array(16), address);
  } catch (error) {
    expect(error).toMatchObject({ code: "EPROTECTED" });
    return false;
  }
  expect(chip.cells.peek(address, 16)).toEqual(new Uint8Array(16));
  return true;
}

/** Every range at either end that is a power of two, or all but one. */
function candidates(size: number): Range[] {
  const ranges = [{ address: 0, byteLength: size }];
  for (let part = 4 * KIB; part < size; part *= 2)
    for (const byteLength of [part, size - part])
      ranges.push({ address: 0, byteLength }, { address: size - byteLength, byteLength });
  return ranges;
}

const descriptions: [string, ChipDescription][] = [
  ...presetNames.map((preset): [string, ChipDescription] => [preset, { preset }]),
  ...["ef4012", "ef4013", "ef4014", "ef4015", "ef4016", "ef4018", "ef3011", "ef3013", "ef3017", "c84013", "c84015"]
    .concat(["202011", "202012", "202013", "202018", "207115", "20ba16", "20ba17", "20ba18", "9d6017", "9d6018"])
    .map((id): [string, ChipDescription] => [id, { id }]),
  ["sst25wf512", { id: "bf2501", size: "64K" }],
  ["sst25vf040b", { id: "bf258d", size: "512K" }],
  ["sst25vf064c", { id: "bf254b", size: "8M" }],
  ["640s33b", { id: "898913", size: "8M" }],
  ["s25fl512s", { id: "0102204d0080" }],
  ["a Macronix part set to protect its bottom", { preset: "mx25l25645g", registers: { cr: 0x08 } }],
  ["an ISSI part set to protect its bottom", { preset: "is25lp256", registers: { function: 0x02 } }],
  ["a Spansion part set to protect its bottom", { preset: "s25fl256s", registers: { sr2: 0x20 } }],
].filter(([, description]) => open(description).nor.info.features.includes("protection"));

describe("block protection", () => {
  it.each(descriptions)("of %s refuses writes in exactly the range that was locked", (_, description) => {
    const rig = open(usedChip(description), { lines: 8, dtr: true }, { statefulModes: true });
    const { chip, nor } = rig;
    const size = nor.info.sizeBytes;
    let offered = 0;
    for (const range of candidates(size)) {
      const { address, byteLength } = range;
      try {
        nor.lock(address, byteLength);
      } catch (error) {
        expect(error).toMatchObject({ code: "EINEXACT" });
        expect(nor.lockedRange()).toEqual(NOTHING);
        continue;
      }
      offered++;
      expect(nor.lockedRange()).toEqual(range);
      const edges = [0, address - 16, address, address + byteLength - 16, address + byteLength, size - 16];
      const places = edges.filter((at) => at >= 0 && at < size);
      const outside = (at: number) => at < address || at >= address + byteLength;
      expect([range, places.filter((at) => takesWrite(rig, at))]).toEqual([range, places.filter(outside)]);
      nor.unlock(0, size);
    }
    expect(offered).toBeGreaterThan(2);
    expect(nor.lockedRange()).toEqual(NOTHING);
    expect(chip.violations.filter(({ kind }) => kind !== "double-program")).toEqual([]);
  });

  it.each(["w25q64jv", "w25q256jv", "mx25l25645g", "mt25ql256a", "m25p16"])(
    "reads every setting that other software can leave on %s as the chip does",
    (preset) => {
      const seconds = preset.startsWith("w") ? [{ sr2: 0 }, { sr2: 0x40 }] : [{}];
      for (let sr1 = 0; sr1 < (preset === "m25p16" ? 0x20 : 0x80); sr1 += 4) {
        for (const second of seconds) {
          const rig = open(usedChip({ preset, registers: { sr1, ...second } }));
          const { address, byteLength } = rig.nor.lockedRange();
          const size = rig.nor.info.sizeBytes;
          for (const at of [0, address - 16, address, address + byteLength - 16, address + byteLength, size - 16])
            if (at >= 0 && at < size) expect([sr1, takesWrite(rig, at)]).toEqual([sr1, !rig.nor.isLocked(at, 16)]);
        }
      }
    },
  );

  it.each<[string, ChipDescription]>([
    [
      "an XT25F08B, which has four level bits",
      { id: "0b4014", protection: { levels: [4, 8, 16, 32], bottom: ["sr2", 0x40] } },
    ],
    [
      "an IS25WJ064F, which has a W25Q's bits",
      {
        id: "9d7017",
        sfdp: { words: 16 },
        quadEnable: 5,
        statusAccess: {},
        protection: { levels: [4, 8, 16], bottom: ["sr1", 0x20] },
      },
    ],
  ])("locks nothing but what was asked on %s", (_, description) => {
    const rig = open(usedChip(description));
    const size = rig.nor.info.sizeBytes;
    for (const address of [0, size / 2]) {
      try {
        rig.nor.lock(address, size / 2);
      } catch (error) {
        expect((error as Failure).code).toMatch(/^ENOTSUP|EINEXACT$/);
        continue;
      }
      expect([takesWrite(rig, address), takesWrite(rig, size / 2 - address)]).toEqual([false, true]);
      rig.nor.unlock(0, size);
    }
  });

  it("is not offered on an MX25U6435F, whose upper levels count from the other end", () => {
    const { reads } = usedChip("mx25l25645g").traits;
    const { nor } = open({
      id: "c22537",
      size: "8M",
      sfdp: { words: 9 },
      reads,
      quadMode: { enter: 0x35, exit: 0xf5 },
    });
    expect(failureOf(() => nor.lock(0, 8 * MIB)).code).toBe("ENOTSUP");
  });

  it("refuses a range that the chip cannot protect exactly, and names the nearest", () => {
    const { chip, nor } = open("w25q64jv");
    const failure = failureOf(() => nor.lock(0, 192 * KIB));
    expect(failure).toBeInstanceOf(RangeError);
    expect(failure.code).toBe("EINEXACT");
    expect(failure.message).toMatch(/000000h-01ffffh.*000000h-03ffffh/i);
    expect(failureOf(() => nor.lock(MIB, MIB)).code).toBe("EINEXACT");
    expect(chip.counts.storedWrites).toBe(0);
  });

  it("refuses an unlock that would free more or less than was asked", () => {
    const { nor } = open("w25q64jv");
    nor.lock(0, MIB);
    expect(failureOf(() => nor.unlock(768 * KIB, 256 * KIB)).code).toBe("EINEXACT");
    expect(failureOf(() => nor.unlock(256 * KIB, 256 * KIB)).code).toBe("EINEXACT");
    expect(nor.lockedRange()).toEqual({ address: 0, byteLength: MIB });
    nor.unlock(512 * KIB, 512 * KIB);
    expect(nor.lockedRange()).toEqual({ address: 0, byteLength: 512 * KIB });
  });

  it("never shrinks on a lock, and never grows on an unlock", () => {
    const { chip, nor } = open("w25q64jv");
    nor.lock(0, MIB);
    nor.lock(0, 128 * KIB);
    nor.unlock(4 * MIB, MIB);
    nor.lock(5 * MIB, 0);
    nor.unlock(KIB, 0);
    expect(failureOf(() => nor.lock(7 * MIB, MIB)).code).toBe("EINEXACT");
    expect(chip.counts.storedWrites).toBe(1);
    nor.lock(MIB, MIB);
    expect(nor.lockedRange()).toEqual({ address: 0, byteLength: 2 * MIB });
  });

  it("counts a range as locked only if all of it is", () => {
    const { nor } = open("w25q64jv");
    nor.lock(0, MIB);
    expect([nor.isLocked(0, MIB), nor.isLocked(1, MIB), nor.isLocked(2 * MIB, 0)]).toEqual([true, false, true]);
  });

  it.each(["mx25l25645g", "is25lp256", "s25fl256s"])("never sets the one-time top/bottom bit of %s", (preset) => {
    const { nor } = open(preset);
    expect(failureOf(() => nor.lock(0, MIB)).code).toBe("EINEXACT");
    nor.lock(31 * MIB, MIB);
    expect(nor.lockedRange()).toEqual({ address: 31 * MIB, byteLength: MIB });
  });

  it.each(["w25q64jv", "mx25r6435f", "mt25ql256a", "s25fl256s", "sst25vf016b", "cy15x104q"])(
    "reports an erase of a locked range on %s, even one that reads blank, and carries on",
    async (preset) => {
      const rig = open(usedChip(preset), { lines: 4 });
      const { chip, nor } = rig;
      const { sizeBytes } = nor.info;
      nor.lock(sizeBytes / 2, sizeBytes / 2);
      chip.cells.poke(sizeBytes - 64 * KIB, pattern(16));
      expect(failureOf(() => nor.erase(sizeBytes - 64 * KIB, 64 * KIB)).code).toBe("EPROTECTED");
      await expect(nor.eraseAsync(sizeBytes - 64 * KIB, 64 * KIB)).rejects.toMatchObject({ code: "EPROTECTED" });
      expect(failureOf(() => nor.erase(0, sizeBytes)).code).toBe("EPROTECTED");
      if (nor.info.eraseSize > 1) expect(failureOf(() => nor.erase(sizeBytes / 2, 64 * KIB)).code).toBe("EPROTECTED");
      expect(readBytes(nor, sizeBytes - 64 * KIB, 16)).toEqual(pattern(16));
      expectStores(rig, 4 * KIB);
    },
  );

  it("counts the bytes written before a write ran into a lock", () => {
    const { nor } = open(usedChip("w25q64jv"));
    nor.lock(4 * MIB, 4 * MIB);
    expect(failureOf(() => nor.write(pattern(600), 4 * MIB - 300))).toMatchObject({
      code: "EPROTECTED",
      bytesDone: 300,
    });
  });

  it.each(["high", "low"] as const)("reports no change of a chip that has gone, with MISO floating %s", (floating) => {
    const { bus, nor } = open("w25q64jv");
    nor.lock(0, MIB);
    Object.assign(bus.faults, { absent: true, floating });
    const change = floating === "high" ? () => nor.lock(0, 2 * MIB) : () => nor.unlock(0, MIB);
    expect(failureOf(change).code).toBe("ENOCHIP");
  });
});

describe("quad enable", () => {
  const alone = { reads: { sr2: 0x35 }, writes: { sr2: 0x31 }, sequence: ["sr1"] };
  it.each<[string, ChipDescription, string, number]>([
    ["a one-byte write clears it", { id: "ef4017", registers: { sr2: 2 } }, "sr2", 0x02],
    [
      "the second byte is dropped",
      { id: "ef4017", statusAccess: { ...alone, surplus: "dropped" }, registers: { sr2: 2 } },
      "sr2",
      0x02,
    ],
    [
      "a second byte voids the write",
      {
        id: "c84017",
        sfdp: { words: 9 },
        quadEnable: 6,
        statusAccess: { ...alone, surplus: "refused" },
        registers: { sr2: 2 },
      },
      "sr2",
      0x02,
    ],
    ["it is a Puya's", { id: "852018", sfdp: { words: 16 }, registers: { sr2: 2 } }, "sr2", 0x02],
    ["it is beside the level bits", { preset: "mx25l25645g", registers: { sr1: 0x40 } }, "sr1", 0x40],
    ["it is in a configuration register", { preset: "s25fl256s", registers: { sr2: 2 } }, "sr2", 0x02],
  ])("survives every status write where %s", (_, description, register, bit) => {
    for (const lines of [1, 4] as const) {
      const rig = open(usedChip(description), { lines });
      const { chip, nor } = rig;
      const half = nor.info.sizeBytes / 2;
      for (const change of [
        () => nor.lock(half, half),
        () => nor.setStatusLock(true),
        () => nor.setStatusLock(false),
        () => nor.unlock(half, half),
      ]) {
        change();
        expect(chip.register(register) & bit).toBe(bit);
      }
      expectStores(rig, half);
    }
  });
});

describe("the status-register lock", () => {
  it.each(["w25q64jv", "mx25r6435f", "mt25ql256a", "m25p16", "sst25vf016b"])(
    "holds on %s while WP# is low",
    (preset) => {
      const { chip, nor } = open(preset);
      const half = nor.info.sizeBytes / 2;
      nor.lock(half, half);
      expect(nor.isStatusLocked()).toBe(false);
      nor.setStatusLock(true);
      chip.writeProtect(true);
      expect(failureOf(() => nor.unlock(half, half)).code).toBe("EPROTECTED");
      expect(failureOf(() => nor.setStatusLock(false)).code).toBe("EPROTECTED");
      expect([nor.isStatusLocked(), nor.isLocked(half, half)]).toEqual([true, true]);
      chip.writeProtect(false);
      nor.unlock(half, half);
      nor.setStatusLock(false);
      expect([nor.isStatusLocked(), nor.isLocked(half, half)]).toEqual([false, false]);
    },
  );

  it("notices an ignored change of the top/bottom bit alone", () => {
    const registerBits = { sr1: { writable: 0xdc } };
    const { nor } = open({ preset: "w25q64jv", registerBits });
    expect(failureOf(() => nor.lock(0, MIB)).code).toBe("EPROTECTED");
  });

  it("puts the other bits back when a chip lacks the complement bit", () => {
    const { nor } = open({ preset: "w25q64jv", registerBits: { sr2: { writable: 0x3b } } });
    nor.lock(0, MIB);
    expect(failureOf(() => nor.lock(0, 7 * MIB)).code).toBe("EPROTECTED");
    expect(nor.lockedRange()).toEqual({ address: 0, byteLength: MIB });
  });

  it("leaves a chip whose registers are locked down readable and writable", () => {
    const rig = open(usedChip({ preset: "w25q64jv", registers: { sr1: 0x84, sr2: 0x01 } }), { lines: 4 });
    expect(failureOf(() => rig.nor.unlock(0, 8 * MIB)).code).toBe("EPROTECTED");
    expectStores(rig, 4 * KIB);
  });
});
