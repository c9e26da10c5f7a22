import { type ChipTraits, type Detection, KIB, MIB, type ReadCommand, type Traits } from "./machine/traits.js";
import { erase, FOUR_BYTE_TWINS, PAGE_PROGRAM, QUAD_DATA_PROGRAM, read, SINGLE_READS } from "./machine/vocabulary.js";
import type { ChipDescription } from "./description.js";
import { overlaidRegions } from "./mechanisms/registers/any-register.js";
import { Random } from "./random.js";

function randomReads(random: Random, words: number): ReadCommand[] {
  const candidates = [
    read("1S-1S-2S", 0x3b, 0, 8),
    read("1S-2S-2S", 0xbb, random.pick([0, 4]), random.pick([4, 8])),
    read("1S-1S-4S", 0x6b, 0, random.pick([6, 8])),
    read("1S-4S-4S", 0xeb, 2, random.pick([4, 5, 6, 8])),
    ...(words >= 20 ? [read("1S-1S-8S", 0x8b, 0, 8), read("1S-8S-8S", 0xcb, 1, 15)] : []),
    ...(words >= 23 ? [read("1S-1D-1D", 0x0d, 0, 6), read("1S-2D-2D", 0xbd, 2, 4), read("1S-4D-4D", 0xed, 1, 7)] : []),
  ];
  return [...SINGLE_READS, ...candidates.filter(() => random.chance(0.7))];
}

/** Small sectors overlay the bottom, the top or neither, as two register bits say. */
function randomMap(random: Random, size: number, block: number): ChipTraits["sectorMap"] {
  const small = random.pick([16, 32]) * KIB;
  const maps = [
    [small, 0],
    [0, small],
    [0, 0],
  ].map(([bottom, top], id) => ({ id, regions: overlaidRegions(size, block, bottom, top) }));
  const detect = (address: number, mask: number): Detection => ({
    opcode: 0x65,
    addressBytes: 3,
    address,
    dummyClocks: 8,
    mask,
  });
  if (random.chance(0.3)) return { detection: [], maps: [{ ...random.pick(maps), id: 0 }], active: 0 };
  return { detection: [detect(4, 0x08), detect(2, 0x04)], maps, active: random.below(3) };
}

/** One way to reach beyond 16 MiB. */
function randomAddressing(random: Random, commands: readonly { readonly opcode: number }[]): Traits {
  const way = random.pick<Traits>([
    { addressBytes: 4 },
    { fourByteMode: { exit: 0xe9 } },
    { fourByteMode: { exit: 0xe9, needsLatch: true } },
    { extendedAddress: true },
    { bankRegister: true },
    { storedAddressMode: 1 },
    { fourByteOpcodes: commands.map(({ opcode }) => FOUR_BYTE_TWINS[opcode]) },
  ]);
  return { fourByteMode: false, ...way };
}

/** A chip of no vendor, whose SFDP tables tell the truth about it. The same seed gives the same chip. */
export function randomChip(seed: number): ChipDescription {
  const random = new Random(seed);
  const words = random.pick([9, 16, 16, 20, 23] as const);
  const size = random.pick([0.5, 1, 4, 16, 32, 64, 256, 512]) * MIB;
  const block = random.pick([64, 64, 128, 256]) * KIB;
  const mapped = words >= 16 && random.chance(0.3);
  const erases = [
    ...(mapped || random.chance(0.8) ? [erase(4 * KIB, 0x20)] : []),
    ...(!mapped && random.chance(0.5) ? [erase(32 * KIB, 0x52)] : []),
    erase(block, 0xd8),
  ];
  if (random.chance(0.3)) erases.reverse();
  const reads = randomReads(random, words);
  const programs = [PAGE_PROGRAM, ...(random.chance(0.5) ? [QUAD_DATA_PROGRAM] : [])];
  const description = {
    name: `random chip ${seed}`,
    sfdp: { words },
    size,
    erases,
    reads,
    programs,
    quadEnable: random.below(7),
  };
  // A table of nine words cannot tell of anything more, so such a chip keeps to what is usual.
  if (words === 9) return description;

  const quadMode =
    random.chance(0.3) &&
    random.pick([
      { enter: 0x38, exit: 0xff, needsQuadEnable: true },
      { enter: 0x38, exit: 0xff },
    ]);
  return {
    ...description,
    ...(size > 16 * MIB && randomAddressing(random, [...reads, ...programs, ...erases])),
    reads: quadMode ? [...reads, read("4S-4S-4S", 0xeb, 2, random.pick([2, 4, 6]))] : reads,
    quadMode,
    sectorMap: mapped && randomMap(random, size, block),
    pageSize: random.pick([64, 128, 256, 256, 512]),
    continuousRead: random.pick([false, "bits-5-4", "nibble-a", "nibbles-differ"] as const),
    volatileStatus: random.chance(0.5),
    refusalClearsLatch: random.chance(0.5),
    softReset: random.pick(["66-99", "66-99", "f0", false] as const),
    powerDown: random.chance(0.8) && { wakeUs: random.pick([3, 30]) },
    suspend: random.chance(0.6) && {
      ...random.pick([
        { opcode: 0x75, resume: 0x7a },
        { opcode: 0xb0, resume: 0x30 },
      ]),
      latencyUs: 20,
      minimumRunUs: random.pick([64, 448]),
    },
  };
}
