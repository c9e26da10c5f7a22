import { coded } from "../../../base/errors.js";
import type { Core } from "../../machine/core.js";

/** A non-uniform erase map, and register reads that answer the detection commands of its table. */
export function sectorMap(core: Core): void {
  const { sectorMap, vendorRegisters } = core.traits;
  if (!sectorMap || vendorRegisters === "s25fs" || (vendorRegisters && vendorRegisters.startsWith("semper"))) return;
  const { detection, maps, active } = sectorMap;
  const map = maps.find(({ id }) => id === active);
  if (!map) throw coded("EINVAL", `the chip has no sector map ${active}`, RangeError);
  core.regions = () => map.regions;

  const setBits = detection.filter((_, index) => (active >> (detection.length - 1 - index)) & 1);
  for (const { opcode, addressBytes, dummyClocks } of detection) {
    const register = core.commandOf(opcode, "1S");
    const bits = setBits.filter((bit) => bit.opcode === opcode);
    const value = (address: number): number =>
      bits
        .filter((bit) => !addressBytes || bit.address === address)
        .reduce((byte, { mask }) => byte | mask, register?.output?.(address, 0) ?? 0);
    core.defineRegisterRead(opcode, "configuration", value, {
      addressBytes,
      dummyClocks: dummyClocks === "variable" ? 0 : dummyClocks,
    });
  }
}
