// open/ brings a chip from any state to one in which it can be read and written, and back again. It may use link/.
// Read this file first, for opening; then transitions.ts, which alone changes `Device.state`.
import { BROWN_OUT, codeOf } from "../../base/errors.js";
import { msPerByte } from "../../chip/erase-map.js";
import { type EraseType, THREE_BYTE_LIMIT, UNKNOWN_CHIP } from "../../chip/facts.js";
import type { Parameters } from "../../chip/parameters.js";
import { Port } from "../../chip/port.js";
import { Addressing, schemeFor } from "../link/addressing.js";
import { Device } from "../link/device.js";
import { identify } from "./identify.js";
import { negotiate } from "./negotiate.js";
import type { SpiNorOptions } from "./options.js";
import { recover } from "./recover.js";
import { withRetries } from "./retry.js";

const DEFAULT_BUSY_TIMEOUT_MS = 400_000;

/**
 * Recovers and identifies the chip, and activates it on its fastest route. After a loss of power it starts over, once.
 */
export function openDevice(options: SpiNorOptions): Device {
  for (let tries = 0; ; tries++) {
    try {
      const port = new Port(options.bus, UNKNOWN_CHIP, options.resetPin);
      const id = recover(port, 1000 * (options.busyTimeoutMs ?? DEFAULT_BUSY_TIMEOUT_MS));
      const identity = identify(port, id, options);
      const { chip } = identity;
      const scheme = schemeFor(port);
      if (scheme === "3-byte" && chip.sizeBytes > THREE_BYTE_LIMIT) {
        chip.notes.push("only the first 16 MiB are used: no volatile way to address more is known");
        chip.sizeBytes = THREE_BYTE_LIMIT;
        chip.chipErase = false;
        chip.protection = chip.findBlockLocks = chip.dies = undefined;
      }
      const addressing = new Addressing(port, scheme);
      keepUsableErases(chip, addressing);
      const device = new Device(port, chip, addressing, identity, options);
      withRetries(device, negotiate);
      return device;
    } catch (error) {
      if (tries > 0 || codeOf(error) !== BROWN_OUT) throw error;
    }
  }
}

/** Drops the erase types that the addressing scheme cannot send, and gives the rest the opcodes that it can. */
function keepUsableErases(chip: Parameters, addressing: Addressing): void {
  const types: EraseType[] = [];
  let fastest = Infinity;
  for (const type of chip.eraseTypes) {
    const { sizeBytes, typicalMs, maxMs } = type;
    const opcode = addressing.opcodeOf(type);
    if (!opcode) continue;
    const isSlow = msPerByte(type) > fastest;
    if (!isSlow) fastest = msPerByte(type);
    types.push({ sizeBytes, opcode, typicalMs, maxMs, isSlow });
  }
  const isKept = (size: number): boolean => types.some(({ sizeBytes }) => sizeBytes === size);
  chip.eraseTypes = types;
  chip.sectorMap &&= chip.sectorMap.map((region) => ({ ...region, eraseSizes: region.eraseSizes.filter(isKept) }));
  chip.sectorMapTable = undefined;
}
