import { describe, expect, it } from "vitest";
import type { Part } from "../../src/nor/index.js";
import { type ChipDescription, SimulatedChip } from "../../src/sim/index.js";
import { expectStores, failureOf, KIB, MIB, open, pattern, record, usedChip } from "../nor/support.js";
import { basicTable, space } from "../sfdp/build.js";

const NAMELESS = { id: "5b4015", size: "2M" } as const;
const OWN: Part = {
  id: "5B4015",
  name: "house-brand",
  sizeBytes: 2 * MIB,
  eraseTypes: [{ sizeBytes: 4096, opcode: 0x20 }],
};

describe("identification", () => {
  it("takes an unknown chip at its tables' word", () => {
    const rig = open({ ...NAMELESS, sfdp: { words: 16 }, pageSize: 128 });
    expect(rig.nor.info).toMatchObject({ name: "unknown-5b4015", jedecId: "5b4015", vendor: undefined, notes: [] });
    expect(rig.nor.info).toMatchObject({ sizeBytes: 2 * MIB, pageSize: 128, eraseSize: 4096 });
    expectStores(rig, 100);
  });

  it("takes a known chip without tables from the part table", () => {
    const rig = open("m25p16");
    expect(rig.nor.info).toMatchObject({ name: "m25p16", sizeBytes: 2 * MIB, pageSize: 256, eraseSize: 64 * KIB });
    expectStores(rig, 100);
  });

  it("refuses an unknown chip without tables, and names its ID and the cure", () => {
    const chip = new SimulatedChip(NAMELESS);
    const { code, message } = failureOf(() => open(chip));
    expect(code).toBe("EUNKNOWNCHIP");
    expect(message).toMatch(/5b4015.*"parts?"/);
    expect(chip.states).toEqual([]);
  });

  it("matches the longest ID first", () => {
    const eraseSizeOf = (id: string) => open({ id, size: "32M" }).nor.info.eraseSize;
    expect([eraseSizeOf("0102194d0080"), eraseSizeOf("0102194d0180")]).toEqual([256 * KIB, 64 * KIB]);
  });

  it("keeps continuation codes in the ID", () => {
    const { nor } = open({ id: "7f7f5b4015", size: "2M", sfdp: { words: 16 } });
    expect(nor.info.jedecId).toBe("7f7f5b4015");
  });

  it("does not give XMC the habits of Micron, whose maker byte it shares", () => {
    const chip = new SimulatedChip({ id: "204018", sfdp: { words: 9 } });
    const rig = open(chip, { lines: 4 });
    expect(rig.nor.info).toMatchObject({ vendor: "XMC", readProtocol: "1S-4S-4S" });
    expectStores(rig, 0);
    expect(chip.ignored.filter(({ message }) => message.includes("70h"))).toEqual([]);
  });

  it("writes nothing while it only discovers", () => {
    for (const preset of ["w25q64jv", "mx25l25645g", "s25fs512s", "mt25ql256a", "is25lp256"]) {
      expect(open(usedChip(preset)).chip.counts).toMatchObject({ programs: 0, erases: 0, storedWrites: 0 });
    }
  });

  it("gives frozen information", () => {
    const { info } = open("s25fs512s").nor;
    for (const part of [info, info.sectorMap, info.sectorMap[0].eraseSizes, info.notes])
      expect(Object.isFrozen(part)).toBe(true);
  });
});

describe("the layers", () => {
  it("put SFDP over the part table, which it is tried for whatever the table says", () => {
    const { nor } = open({
      id: "202015",
      sfdp: { words: 16 },
      pageSize: 64,
      erases: [{ size: 4096, opcode: 0x20, us: 1000 }],
    });
    expect(nor.info).toMatchObject({ name: "m25p16", pageSize: 64, eraseSize: 4096 });
  });

  it("let SFDP take away a mode that the part table claims", () => {
    const { reads } = new SimulatedChip({ id: "ef3015" }).traits;
    const { nor } = open({ id: "ef4015", sfdp: { words: 9 }, reads }, { lines: 4 });
    expect(nor.info).toMatchObject({ readProtocol: "1S-1S-2S", notes: [] });
  });

  it("put a fix-up over SFDP, for a table of nine words too, and name it", () => {
    // Zetta's ZD25Q128C: revision 1.0, a claim of 2 MiB, and a second table with the ID FFB3h.
    const basic = { id: 0xff00, minor: 0, words: basicTable(9, { 2: 16 * MIB - 1 }) };
    const rig = open({ id: "ef4018", sfdp: space(basic, { id: 0xffb3, words: [0] }).fill(0, 4, 5) });
    expect(rig.nor.info.sizeBytes).toBe(16 * MIB);
    expect(rig.nor.info.fixUps).toHaveLength(1);
    expect(open({ id: "ef4018", sfdp: { words: 9 } }).nor.info.fixUps).toEqual([]);
    expectStores(rig, 15 * MIB);
  });

  it("put an override over everything", () => {
    const description: ChipDescription = { id: "ef4018", sfdp: { words: 9, claims: { size: 2 * MIB } }, pageSize: 32 };
    const rig = open(description, {}, { override: { sizeBytes: 4 * MIB, pageSize: 32 } });
    expect(rig.nor.info).toMatchObject({ sizeBytes: 4 * MIB, pageSize: 32 });
    expectStores(rig, 10);
  });

  it.each(["w25q64jv", "w25q01jv", "mt25qu01g"])("keep %s within an overridden size", (preset) => {
    const chip = usedChip({ preset, slowness: 0.01 });
    chip.cells.poke(MIB, pattern(16));
    const { nor } = open(chip, {}, { override: { sizeBytes: MIB } });
    expect(failureOf(() => nor.write(pattern(16), MIB + 16)).code).toBe("ERANGE");
    expect(failureOf(() => nor.read(pattern(16), MIB)).code).toBe("ERANGE");
    nor.erase(0, MIB);
    expect(chip.cells.peek(MIB, 16)).toEqual(pattern(16));
    expectStores({ chip, nor }, 0);
  });

  it("say when SFDP and the part table disagree on the size", () => {
    const { nor } = open({ id: "ef4017", size: "2M", sfdp: { words: 16 } });
    expect(nor.info.sizeBytes).toBe(2 * MIB);
    expect(nor.info.notes.join()).toMatch(/2 MiB.*8 MiB/);
  });

  it("can leave SFDP unread", () => {
    const chip = new SimulatedChip({ id: "ef4017", sfdp: { words: 16, claims: { pageSize: 512 } } });
    const heard = record(chip);
    const rig = open(chip, {}, { override: { useSfdp: false } });
    expect(rig.nor.info.pageSize).toBe(256);
    expect(heard.map(({ opcode }) => opcode)).not.toContain(0x5a);
  });
});

describe("an application", () => {
  it.each(["ffffff", "000000", "123456"])("can name the part of a chip whose ID reads %s", (id) => {
    const rig = open({ id, size: "8M" }, {}, { part: "W25Q64" });
    expect(rig.nor.info).toMatchObject({ name: "w25q64", sizeBytes: 8 * MIB });
    expectStores(rig, 7 * MIB);
  });

  it("is told when no part has the name", () => {
    const { code, message } = failureOf(() => open("w25q64jv", {}, { part: "w25q6" }));
    expect(code).toBe("EUNKNOWNCHIP");
    expect(message).toContain("w25q6");
  });

  it("can add a part, which the longest ID selects and the driver does not change", () => {
    const reads = Object.freeze({ "1S-1S-2S": Object.freeze({ opcode: 0x3b, dummyCycles: 8 }) });
    const parts = [{ ...OWN, id: "5b", name: "any" }, Object.freeze({ ...OWN, reads }), { ...OWN, id: "5b4016" }];
    const rig = open({ ...NAMELESS, reads: new SimulatedChip("w25q64jv").traits.reads }, { lines: 4 }, { parts });
    expect(rig.nor.info).toMatchObject({ name: "house-brand", eraseSize: 4096, readProtocol: "1S-1S-2S" });
    expectStores(rig, MIB);
  });

  it("can name a part of its own", () => {
    expect(open({ id: "123456", size: "2M" }, {}, { part: "house-brand", parts: [OWN] }).nor.info.name).toBe(
      "house-brand",
    );
  });

  it("can replace a row of the table", () => {
    const { nor } = open({ id: "ef4017", size: "2M" }, {}, { parts: [{ ...OWN, id: "ef4017" }] });
    expect(nor.info).toMatchObject({ name: "house-brand", sizeBytes: 2 * MIB });
  });

  it("is refused a part without erase types, which would pass for F-RAM", () => {
    const parts = [{ id: "5b4015", name: "half-told", sizeBytes: 2 * MIB }];
    expect(failureOf(() => open(NAMELESS, {}, { parts })).code).toBe("EUNKNOWNCHIP");
  });
});

describe("tables of every length", () => {
  it.each([9, 16, 20, 23] as const)("give a working chip with %i words", (words) => {
    const rig = open({ ...NAMELESS, sfdp: { words }, pageSize: words === 9 ? 256 : 64 });
    expect(rig.nor.info).toMatchObject({ sizeBytes: 2 * MIB, pageSize: words === 9 ? 256 : 64, notes: [] });
    expectStores(rig, 10);
  });

  it.each([0x00, 0x11, 0xa5])("take nothing from the junk after nine words (%i)", (junk) => {
    const short = new SimulatedChip({ id: "c84015", sfdp: { words: 9 } });
    const chip = new SimulatedChip({ id: "c84015", sfdp: Uint8Array.of(...short.sfdp, ...new Array(64).fill(junk)) });
    const rig = open(chip, { lines: 4 });
    expect(rig.nor.info).toEqual(open(short, { lines: 4 }).nor.info);
    expectStores(rig, 10);
  });
});

describe("damaged tables", () => {
  const BASIC_LENGTH = 11;
  const basicAt = (sfdp: Uint8Array) => sfdp[12];
  const DAMAGE: [string, (sfdp: Uint8Array) => void][] = [
    ["no signature", (sfdp) => sfdp.fill(0, 0, 1)],
    ["an unknown major revision", (sfdp) => sfdp.fill(2, 5, 6)],
    ["a basic table of eight words", (sfdp) => sfdp.fill(8, BASIC_LENGTH, BASIC_LENGTH + 1)],
    ["a density that overflows", (sfdp) => sfdp.fill(0xff, basicAt(sfdp) + 4, basicAt(sfdp) + 8)],
    ["a wild pointer", (sfdp) => sfdp.set([0xfc, 0xff, 0xff], 12)],
    ["a misaligned pointer", (sfdp) => sfdp[12]++],
  ];

  it.each(DAMAGE)("leave nothing half applied: %s", (_, damage) => {
    const claims = { pageSize: 512, addressBytes: 4, erases: [{ size: 256, opcode: 0x81, us: 1000 }] } as const;
    const chip = new SimulatedChip({ id: "ef4017", sfdp: { words: 16, claims } });
    damage(chip.sfdp);
    const rig = open(chip, { lines: 4 });
    // Looking for the signature at both address widths misframes one read, whose result is not used.
    chip.violations.length = 0;
    const fromTable = open({ id: "ef4017" }, { lines: 4 }).nor.info;
    expect({ ...rig.nor.info, notes: [] }).toEqual(fromTable);
    expectStores(rig, 200);
  });

  it.each(DAMAGE)("do not describe an unknown chip: %s", (_, damage) => {
    const chip = new SimulatedChip({ ...NAMELESS, sfdp: { words: 16 } });
    damage(chip.sfdp);
    expect(failureOf(() => open(chip)).code).toBe("EUNKNOWNCHIP");
  });

  it("lose only the table that is bad, and can still be dumped", () => {
    const chip = new SimulatedChip("w25q256jv");
    const secondPointer = 20;
    chip.sfdp[secondPointer]++;
    const rig = open(chip);
    expect(rig.nor.info.sizeBytes).toBe(32 * MIB);
    expect(rig.nor.info.notes).not.toEqual([]);
    expect(rig.nor.dumpSfdp()).toContain("53464450");
    expectStores(rig, 17 * MIB);
  });
});

describe("the copy of the tables", () => {
  it("is read with three address bytes and eight dummy clocks, whatever the array needs", () => {
    const shapes = new Set<string>();
    const { nor } = open(
      { size: "32M", sfdp: { words: 16 }, addressBytes: 4, fourByteMode: false },
      {
        lines: 4,
        supports: (op) =>
          op.command !== 0x5a || Boolean(shapes.add(`${op.protocol} ${op.addressBytes} ${op.dummyClocks}`)),
      },
    );
    expect(nor.info.addressing).toBe("4-byte");
    expect([...shapes]).toEqual(["1S-1S-1S 3 8"]);
  });

  it("is raw, and is taken before a mode in which the chip hides it", () => {
    const { chip, bus, nor } = open(usedChip("w25q128jvm"), { lines: 4 }, { statefulModes: true });
    expect(chip.states).toContain("4-4-4");
    const before = bus.operations;
    expect(nor.dumpSfdp().replace(/^\w+: |\n/gm, "")).toBe(Buffer.from(chip.sfdp).toString("hex"));
    expect(bus.operations).toBe(before);
  });
});
