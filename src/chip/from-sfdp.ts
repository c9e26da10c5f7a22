import type { Protocol } from "../bus/operation.js";
import { SECTOR_MAP, type Sfdp } from "../sfdp/decode.js";
import type { FourByteTable } from "../sfdp/four-byte.js";
import type { Latency, ProfileTable } from "../sfdp/profile.js";
import { type Commands, THREE_BYTE_LIMIT } from "./facts.js";
import { addCommandTwins, addUsualTwins, twinOf } from "./four-byte.js";
import type { Parameters } from "./parameters.js";
import { OCTAL_DTR, SINGLE } from "./port.js";

/** The latency to use in 8D-8D-8D when nothing says what the chip needs. */
const LAST_RESORT_DUMMY_CYCLES = 20;

/**
 * The fewest dummy clocks that are enough at `hz`, or at the chip's top speed if that is unknown, rounded up to even.
 */
export function octalDummyCycles(latencies: readonly Latency[], hz = Infinity): number {
  let cycles = latencies[0]?.dummyCycles ?? LAST_RESORT_DUMMY_CYCLES;
  for (const { mhz, dummyCycles } of latencies) if (mhz * 1e6 >= hz) cycles = Math.min(cycles, dummyCycles);
  return cycles + (cycles & 1);
}

function applyFourByte(chip: Parameters, { opcodes, eraseOpcodes }: FourByteTable): void {
  addCommandTwins(chip, (twin) => opcodes.includes(twin));
  chip.eraseTypes = chip.eraseTypes.map((type) => {
    const listed = eraseOpcodes[(type.type ?? 0) - 1];
    // Some tables repeat the 3-byte opcode here.
    return { ...type, opcode4B: twinOf(listed) ?? listed };
  });
  // No other table lists program commands. Old ones claim the octal kinds by leaving reserved bits set.
  const addProgram = (protocol: Protocol, opcode4B: number, plausible: unknown): void => {
    if (plausible && opcodes.includes(opcode4B)) chip.programs[protocol] = { ...chip.programs[protocol], opcode4B };
  };
  addProgram("1S-1S-4S", 0x34, true);
  addProgram("1S-4S-4S", 0x3e, true);
  addProgram("1S-1S-8S", 0x84, chip.reads["1S-1S-8S"]);
  addProgram("1S-8S-8S", 0x8e, chip.reads["1S-8S-8S"]);
}

function applyProfile(chip: Parameters, { basic }: Sfdp, profile: ProfileTable): void {
  const { commandExtension: extension = "repeat", swapsBytePairs = false } = basic;
  const { latencies, statusAddressBytes, statusDummyCycles } = profile;
  if (extension !== "repeat" && extension !== "invert") {
    chip.notes.push(`8D-8D-8D is not used: its command extension is ${extension}`);
    return;
  }
  chip.octal = { extension, swapsBytePairs, statusAddressBytes, statusDummyCycles, latencies };
  chip.reads[OCTAL_DTR] = { opcode4B: profile.readOpcode, dummyCycles: octalDummyCycles(latencies) };
}

/** Lays what the SFDP tables say over what is known so far. What they do not say stays as it is. */
export function applySfdp(chip: Parameters, sfdp: Sfdp): void {
  const { basic, fourByte, profile, dieOffsets } = sfdp;
  chip.notes.push(...sfdp.problems);
  chip.sizeBytes = basic.sizeBytes;
  chip.pageSize = basic.pageSize ?? chip.pageSize;
  if (basic.eraseTypes.length > 0) chip.eraseTypes = basic.eraseTypes;

  // Tables of 16 words and fewer have no place for the octal reads.
  const octalRead = basic.words < 17 ? chip.reads["1S-1S-8S"] : undefined;
  const reads: Commands = { [SINGLE]: chip.reads[SINGLE], ...basic.reads };
  if (octalRead) reads["1S-1S-8S"] = octalRead;
  chip.reads = reads;

  if (basic.pageProgramTypicalUs && basic.pageProgramMaxUs) {
    chip.pageProgramTypicalUs = basic.pageProgramTypicalUs;
    chip.pageProgramMaxUs = basic.pageProgramMaxUs;
    chip.chipEraseTypicalMs = basic.chipEraseTypicalMs;
    chip.chipEraseMaxMs = basic.chipEraseMaxMs;
  }
  if (basic.words >= 14) {
    chip.suspend = basic.suspend;
    chip.deepPowerDown = basic.deepPowerDown;
  }
  if (basic.quadEnable !== undefined) {
    if (basic.quadEnable !== 7) chip.quadEnable = basic.quadEnable;
    chip.enter444 = basic.enter444;
    chip.exit444Opcode = basic.exit444Opcode;
  }
  if (basic.fourByteMethods) {
    chip.fourByteMethods = basic.fourByteMethods;
    chip.resetLeaves4Byte = !basic.exits4ByteWithE9;
    chip.softReset = basic.softReset;
    chip.volatileStatus = basic.volatileStatus;
  }
  if (basic.addressWidths === "4") chip.fourByteMethods = ["always"];
  // An early table says that four bytes work, but not how. Nearly every such chip takes B7h.
  else if (basic.addressWidths === "3 or 4" && chip.fourByteMethods.length === 0) chip.fourByteMethods = ["command"];
  // Small chips fill the field with ones, and so claim every method.
  else if (basic.addressWidths === "3" && basic.sizeBytes <= THREE_BYTE_LIMIT) chip.fourByteMethods = [];

  if (fourByte) applyFourByte(chip, fourByte);
  else if (chip.fourByteMethods.includes("opcodes")) addUsualTwins(chip);
  if (profile) applyProfile(chip, sfdp, profile);
  if (dieOffsets && basic.sizeBytes % (dieOffsets.length + 1) === 0) {
    chip.dies = { sizeBytes: basic.sizeBytes / (dieOffsets.length + 1) };
  }
  if (sfdp.headers.some(({ id }) => id === SECTOR_MAP)) chip.sectorMapTable = sfdp.sectorMap ?? null;
  else if (!basic.uniform4K && chip.eraseTypes.length > 1) {
    // The 4 KiB erase works only in some region, and nothing says where.
    chip.eraseTypes = chip.eraseTypes.filter(({ sizeBytes }) => sizeBytes !== 4096);
  }
}
