import { describe, expect, it } from "vitest";
import type { AddressScheme } from "../../../src/nor/index.js";
import { type ChipDescription, SimulatedChip } from "../../../src/sim/index.js";
import { blank, type DriverOptions, expectStores, failureOf, KIB, MIB, opcodesOf, open } from "../support.js";
import { named, pattern, readBytes, readLikeBootRom, record, usedChip } from "../support.js";

const LARGE = { size: "64M", sfdp: { words: 16 }, fourByteMode: false } as const;
const BY_COMMAND = { ...LARGE, fourByteMode: { exit: 0xe9 } } as const;
const forced = (addressing: AddressScheme): DriverOptions => ({ override: { addressing } });

const SCHEMES: [string, AddressScheme, ChipDescription, DriverOptions?][] = [
  ["four bytes always", "4-byte", { ...LARGE, addressBytes: 4 }],
  ["dedicated opcodes", "opcodes", { preset: "w25q256jv" }],
  ["B7h", "command", BY_COMMAND],
  ["B7h after a write enable", "command", { ...LARGE, fourByteMode: { exit: 0xe9, needsLatch: true } }],
  ["B7h, which only a reset undoes", "command", { ...LARGE, fourByteMode: {} }],
  ["B7h, whose exit leaves the upper bank selected", "command", { preset: "w25q256fv" }],
  ["the top bit of the bank register", "register", { ...LARGE, bankRegister: true }],
  ["the bank register", "bank", { ...LARGE, bankRegister: true }, forced("bank")],
  ["the extended address register", "extended", { ...LARGE, extendedAddress: true }],
  ["a non-volatile bit", "nonvolatile", { ...LARGE, storedAddressMode: 1 }, forced("nonvolatile")],
];

describe.each(SCHEMES)("addressing by %s", (_, scheme, description, options) => {
  it.each([1, 2, 4] as const)("puts data at 0, across 16 MiB and at the end, on %i lines", (lines) => {
    const rig = open(description, { lines }, options);
    const { chip, nor } = rig;
    expect(nor.info).toMatchObject({ addressing: scheme, sizeBytes: chip.traits.size });
    const places = [0, 16 * MIB - 152, chip.traits.size - 304];
    for (const address of places) expectStores(rig, address);
    for (const address of places) expect(readBytes(nor, address, 304)).toEqual(pattern(304, address));

    nor.erase(16 * MIB - 4 * KIB, 8 * KIB);
    expect(chip.cells.peek(places[1], 304)).toEqual(blank(304));
    expect(chip.cells.peek(0, 304)).toEqual(pattern(304, 0));
    expect(chip.violations).toEqual([]);
  });

  if (scheme === "4-byte" || scheme === "nonvolatile") return;

  it("lets a boot ROM read address 0 after close()", () => {
    for (const softReset of scheme === "command" ? (["66-99"] as const) : (["66-99", false] as const)) {
      const rig = open(usedChip({ ...description, softReset }), {}, options);
      expectStores(rig, 20 * MIB);
      rig.nor.close();
      expect(readLikeBootRom(rig.chip, 64)).toEqual(pattern(64));
      expect(rig.chip.counts.storedWrites).toBe(0);
    }
  });

  it("lets a boot ROM read address 0 between calls, if asked", async () => {
    const rig = open(usedChip(description), {}, { ...options, restoreWhenIdle: true });
    expect(readLikeBootRom(rig.chip, 64)).toEqual(pattern(64));
    expectStores(rig, 20 * MIB);
    expect(readLikeBootRom(rig.chip, 64)).toEqual(pattern(64));
    await rig.nor.eraseAsync(20 * MIB, 4 * KIB);
    expect(readLikeBootRom(rig.chip, 64)).toEqual(pattern(64));
  });
});

describe("choosing a scheme", () => {
  it("uses three bytes up to 16 MiB", () => {
    const rig = open({ size: "16M", sfdp: { words: 16 } });
    expect(rig.nor.info.addressing).toBe("3-byte");
    expectStores(rig, 16 * MIB - 304);
  });

  it("prefers dedicated opcodes, which leave no state for a boot ROM to meet", () => {
    const rig = open(usedChip("w25q256jv"), { lines: 4 });
    expectStores(rig, 20 * MIB);
    expect(rig.chip.states).toEqual([]);
    expect(readLikeBootRom(rig.chip, 64)).toEqual(pattern(64));
  });

  it("tells two chips with one ID apart by their tables", () => {
    const [older, newer] = [open("w25q256fv"), open("w25q256jv")];
    expect(older.nor.info.jedecId).toBe(newer.nor.info.jedecId);
    expect([older.nor.info.addressing, newer.nor.info.addressing]).toEqual(["command", "opcodes"]);
    for (const rig of [older, newer]) expectStores(rig, 17 * MIB);
  });

  it('moves to four bytes when a short table says only "three or four"', () => {
    const rig = open({ size: "32M", sfdp: { words: 9 } });
    expectStores(rig, 16 * MIB);
    expect(readBytes(rig.nor, 0, 304)).toEqual(blank(304));
  });

  it("drops the reads and erases that have no 4-byte twin", () => {
    const chip = usedChip({ preset: "w25q256jv", fourByteOpcodes: [0x13, 0x0c, 0x3c, 0x12, 0xdc] });
    const rig = open(chip, { lines: 4 });
    expect(rig.nor.info).toMatchObject({ addressing: "opcodes", readProtocol: "1S-1S-2S", eraseSize: 64 * KIB });
    expectStores(rig, 17 * MIB);
    expect(failureOf(() => rig.nor.erase(17 * MIB, 4 * KIB)).code).toBe("EALIGN");
  });

  it("never sends the bank register's opcode to a maker that it does not know", () => {
    const chip = new SimulatedChip(BY_COMMAND);
    const rig = open(chip);
    expectStores(rig, 17 * MIB);
    rig.nor.close();
    expect(chip.ignored.filter(({ message }) => message.includes("17h"))).toEqual([]);
  });

  it("offers only 16 MiB, and says why, rather than write a non-volatile bit unasked", () => {
    const { chip, nor } = open({ ...LARGE, storedAddressMode: 1 });
    expect(nor.info).toMatchObject({ addressing: "3-byte", sizeBytes: 16 * MIB });
    expect(nor.info.notes.join()).toMatch(/16 MiB/);
    expect(failureOf(() => nor.write(pattern(1), 16 * MIB)).code).toBe("ERANGE");
    expect(chip.counts.storedWrites).toBe(0);
  });

  it("does not erase the whole chip when it can address only part of it", () => {
    const { chip, nor } = open({ ...LARGE, storedAddressMode: 1, chipEraseUs: 1000, slowness: 0.01 });
    chip.cells.poke(17 * MIB, pattern(64));
    nor.erase(0, nor.info.sizeBytes);
    expect(chip.cells.peek(17 * MIB, 64)).toEqual(pattern(64));
  });

  it("writes the non-volatile bit once, and follows it afterwards without being told", () => {
    const { chip } = open({ ...LARGE, storedAddressMode: 1 }, {}, forced("nonvolatile"));
    open(chip, {}, forced("nonvolatile"));
    expectStores(open(chip), 40 * MIB);
    expect(chip.counts.storedWrites).toBe(1);
  });

  it("follows a chip that powers up in 4-byte mode", () => {
    const rig = open({ preset: "w25q256fv", registers: { sr3: 0x02 } });
    expectStores(rig, 0);
    expectStores(rig, 17 * MIB);
  });

  it("reaches addresses from 2^31", () => {
    const rig = open({ ...BY_COMMAND, size: 2 ** 32 });
    expect(rig.nor.info.sizeBytes).toBe(2 ** 32);
    for (const address of [2 ** 31 - 152, 2 ** 32 - 304]) expectStores(rig, address);
    rig.nor.erase(2 ** 32 - 4 * KIB, 4 * KIB);
    expect(readBytes(rig.nor, 2 ** 32 - 304, 304)).toEqual(blank(304));
  });

  it("refuses a scheme that does not exist, or that the chip has no opcodes for", () => {
    expect(failureOf(() => open("w25q64jv", {}, forced("banked" as AddressScheme))).code).toBe("EINVAL");
    expect(failureOf(() => open(BY_COMMAND, {}, forced("opcodes"))).code).toBe("ENOTSUP");
  });
});

describe("banks", () => {
  const BANKED = { ...LARGE, extendedAddress: true };

  it("are set before the write enable, which setting them uses up", () => {
    const { chip, nor } = open(usedChip(BANKED));
    const heard = record(chip);
    nor.write(pattern(8), 17 * MIB);
    const names = heard.map(({ name }) => name).filter((name) => /^(write bank|write enable|program)/.test(name));
    expect(names.join()).toContain("write bank,write enable,program");
  });

  it("split a read at 16 MiB, and are not set again within one bank", () => {
    const { chip, nor } = open(usedChip(BANKED));
    const heard = record(chip);
    readBytes(nor, 16 * MIB - 10, 30);
    readBytes(nor, 17 * MIB, 5);
    expect(named(heard, "read").map(({ length }) => length)).toEqual([10, 20, 5]);
    expect(opcodesOf(heard, "write bank")).toEqual([0xc5]);
  });

  it("are not mixed with a 4-byte mode that was left on", () => {
    const chip = new SimulatedChip({ ...BY_COMMAND, extendedAddress: true, softReset: false }).enter("four-byte");
    expectStores(open(chip, {}, forced("extended")), 17 * MIB);
  });
});

describe("a chip that ignores the scheme that its tables promise", () => {
  const liar = (claims: ChipDescription) => ({ ...LARGE, sfdp: { words: 16, claims } }) as ChipDescription;
  const CLAIMS: [string, ChipDescription][] = [
    ["B7h", { fourByteMode: { exit: 0xe9 } }],
    ["a bank register", { bankRegister: true }],
    ["an extended address register", { extendedAddress: true }],
    ["dedicated opcodes", { fourByteOpcodes: [0x13, 0x0c, 0x12, 0x21, 0xdc] }],
  ];

  it.each(CLAIMS)("gets an error and keeps its data, when it holds some: %s", (_, claims) => {
    const chip = usedChip(liar(claims));
    expect(failureOf(() => open(chip).nor.write(pattern(64, 2), 16 * MIB)).code).toBe("EIGNORED");
    expect(chip.cells.peek(0, 64)).toEqual(pattern(64));
  });

  it.each(CLAIMS)("gets an error from the first write, when it is blank: %s", (_, claims) => {
    expect(failureOf(() => open(liar(claims)).nor.write(pattern(64), 0x1000)).code).toBe("EIGNORED");
  });
});

describe("after a failed call in 4-byte mode", () => {
  const LOCKED = { ...BY_COMMAND, registers: { sr1: 0x1c } };

  it("still lets a boot ROM read between calls, if asked", () => {
    const { chip, nor } = open(usedChip(LOCKED), {}, { restoreWhenIdle: true });
    expect(failureOf(() => nor.write(pattern(8), 63 * MIB)).code).toBe("EIGNORED");
    expect(chip.states).toEqual([]);
  });

  it("still leaves the mode on close(), on a chip without a soft reset", () => {
    const { chip, nor } = open(usedChip({ ...LOCKED, softReset: false }));
    expect(failureOf(() => nor.erase(0, 4 * KIB)).code).toBe("EIGNORED");
    nor.close();
    expect(chip.states).toEqual([]);
  });
});
