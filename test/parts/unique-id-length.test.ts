import { describe, expect, it } from "vitest";
import { SpiBus } from "../../src/bus/index.js";
import { SpiNor } from "../../src/nor/index.js";
import { SimulatedChip } from "../../src/sim/index.js";
import { open } from "../nor/support.js";

const uniqueId = (size: number, repeats = false) =>
  ({ opcode: 0x4b, addressBytes: "mode", dummyClocks: 8, size, repeats }) as const;

/** The ID of a chip with 8 bytes, on whose line `tail` follows them. */
function idWithTail(id: string, tail: () => number[]) {
  const chip = new SimulatedChip({ id, sfdp: { words: 9 }, uniqueId: uniqueId(8) });
  const transfer = (send: Uint8Array, receive: Uint8Array) => {
    chip.transfer(send, receive);
    if (send[0] === 0x4b && receive.length === 16) receive.set(tail(), 8);
  };
  return { chip, id: new SpiNor({ bus: new SpiBus({ transfer, clock: chip.clock }) }).uniqueId() };
}

describe.for(["684016", "684018", "204016", "204118", "5e4016", "ba6015", "0b4018"])("the unique ID of %s", (id) => {
  it.for([8, 16])("is all of its %i bytes, and no more", (size) => {
    for (let serial = 1; serial < 5; serial++) {
      const { chip, nor } = open({ id, serial, sfdp: { words: 9 }, uniqueId: uniqueId(size, serial > 2) });
      expect(nor.uniqueId()).toEqual(chip.uniqueId);
    }
  });

  it("stays at 8 bytes whatever the line does once the chip lets go of it", () => {
    let noise = 0;
    for (const tail of [
      () => Array(8).fill(0),
      () => Array(8).fill(0x5a),
      () => [0, 0, 0x1f, ...Array(5).fill(0xff)],
      () => [0xff, 0xc0, ...Array(6).fill(0)],
      () => Array.from({ length: 8 }, () => (noise += 37) & 0xff),
    ]) {
      const { chip, id: read } = idWithTail(id, tail);
      expect(read).toEqual(chip.uniqueId);
    }
  });
});

describe("the unique ID", () => {
  it("of XMC's D series has 16 bytes even if the last 8 look idle", () => {
    expect(idWithTail("464016", () => [0x01, ...Array(7).fill(0xff)]).id).toHaveLength(16);
  });

  it("of 8 bytes is not lengthened by a bus that splits reads", () => {
    const { chip, nor } = open({ id: "684016", sfdp: { words: 9 } }, { maxTransfer: 12 });
    expect(nor.uniqueId()).toEqual(chip.uniqueId);
  });

  it("of a dual-only part is read", () => {
    const { chip, nor } = open("gd25d80c");
    expect(nor.uniqueId()).toEqual(chip.uniqueId);
  });
});
