import type { Core } from "../machine/core.js";
import type { ChipTraits } from "../machine/traits.js";
import { Random } from "../random.js";

function idBytes(id: string): Uint8Array {
  return Uint8Array.from({ length: id.length / 2 }, (_, index) => parseInt(id.slice(2 * index, 2 * index + 2), 16));
}

export function uniqueIdOf({ uniqueId, serial }: ChipTraits): Uint8Array {
  const random = new Random(serial);
  return Uint8Array.from({ length: uniqueId ? uniqueId.size : 0 }, () => random.below(256));
}

/** The JEDEC ID, the unique ID and SFDP. */
export function identity(core: Core, sfdp: Uint8Array): void {
  const { traits, octal } = core;
  const { uniqueId, quadMode, vendorRegisters } = traits;
  const unique = uniqueIdOf(traits);
  const id = [...idBytes(traits.id), ...(uniqueId && uniqueId.opcode === 0x9f ? unique : [])];

  // OctaFlash sends its ID at single rate even in 8D, so each byte is seen twice.
  const step = (): number => (vendorRegisters === "octaflash" && core.mode === "8D" ? 2 : 1);
  const output = (_: number, index: number): number => id[Math.floor(index / step())] ?? 0;
  core.defineRegisterRead(0x9f, "ID", output, { whileBusy: false });
  if (quadMode && quadMode.readId) {
    core.defineRegisterRead(quadMode.readId, "ID", output, { whileBusy: false });
    core.remove(quadMode.readId, ["1S"]);
    core.remove(0x9f, ["2S", "4S"]);
  }

  if (uniqueId && uniqueId.opcode !== 0x9f) {
    const command = {
      name: "read unique ID",
      ...uniqueId,
      output: (_: number, index: number) => unique[uniqueId.repeats ? index % unique.length : index] ?? 0xff,
    };
    core.define(uniqueId.opcode, command, ["1S"]);
    core.define(uniqueId.opcode, { ...command, addressBytes: 4, dummyClocks: 8 }, ["8S", "8D"]);
  }

  if (sfdp.length === 0) return;
  const command = {
    name: "read SFDP",
    addressBytes: traits.sfdpFollowsAddressMode ? ("mode" as const) : 3,
    dummyClocks: 8,
    output: (address: number, index: number) => sfdp[address + index] ?? 0xff,
  };
  core.define(0x5a, command, quadMode && quadMode.noSfdp ? ["1S"] : ["1S", "2S", "4S"]);
  core.define(0x5a, { ...command, dummyClocks: octal?.sfdpDummyClocks }, ["8S", "8D"]);
}
