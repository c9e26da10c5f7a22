import { coded } from "../base/errors.js";
import type { ReadyStatus } from "../chip/facts.js";
import { addEraseTwins, addUsualTwins } from "../chip/four-byte.js";
import { defineVendor } from "../chip/part.js";
import {
  ENTER_4_BYTE,
  OCTAL_DTR,
  type Port,
  READ_ID,
  SINGLE,
  WRITE_DISABLE,
  WRITE_ENABLE,
  WRITE_LATCH,
} from "../chip/port.js";
import type { SfdpRegion, SfdpSectorMap } from "../sfdp/sector-map.js";
import {
  CONFIGURATION_2,
  configurationQuadFlag,
  detectAddressWidth,
  enableQuadVolatile,
  ERROR_BITS,
  PROTECTION,
  READ_ANY_REGISTER,
  readPageSize,
  readRegister,
  readSectorMap,
  readUniqueId,
  updateRegister,
  VOLATILE,
  WRITE_ANY_REGISTER,
} from "./infineon-registers.js";

const DIE_SIZE = 0x8000000;
const CONFIGURATION_5 = VOLATILE + 6;
const OCTAL_PARTS = "345a 345b";
const TWO_GIGABIT = "342a1c 342b1c 345a1c 345b1c";
const S25FS256T = "342b190f08";

/** The plain status register speaks only for the first die. */
const SECOND_DIE: ReadyStatus = Object.freeze({
  ...ERROR_BITS,
  opcode: READ_ANY_REGISTER,
  offset: DIE_SIZE + VOLATILE,
});

/** Bits of a single die's configuration ID. */
const UNIFORM = 4;
const SPLIT = 2;
const TOP = 1;

function enterOctal(port: Port, dummyCycles: number): void {
  const latencyCode = dummyCycles >= 24 ? dummyCycles - 13 : dummyCycles / 2 - 2;
  port.forEachDie((start) => updateRegister(port, start + CONFIGURATION_2, 0x0f, latencyCode));
  port.forEachDie((start) => {
    port.command(WRITE_ENABLE);
    // Bit 6 is reserved and must stay set.
    if ((readRegister(port, start + CONFIGURATION_2) & 0x0f) === latencyCode)
      port.write(WRITE_ANY_REGISTER, [0x43], port.addressBytes, start + CONFIGURATION_5);
  });
}

/** 01h would reach only the first die, so each die's level bits are cleared in its volatile register. */
function unlockDies(port: Port): boolean {
  let levels = 0;
  port.forEachDie((start) => {
    updateRegister(port, start + VOLATILE, PROTECTION.level, 0);
    levels |= readRegister(port, start + VOLATILE) & PROTECTION.level;
  });
  return levels === 0;
}

/** Gives a single die's map the ID that its shape implies, and halves small sectors that are split over both ends. */
function mendMap({ regions }: SfdpSectorMap): SfdpSectorMap {
  const isSmall = (region: SfdpRegion): boolean => region.eraseTypeBits === 1;
  if (regions.length === 1) return { id: UNIFORM, regions };
  if (regions.length === 3) return { id: isSmall(regions[0]) ? 0 : TOP, regions };
  return {
    id: SPLIT,
    regions: regions.map((region) => (isSmall(region) ? { ...region, sizeBytes: 0x10000 } : region)),
  };
}

export const semper = defineVendor({
  name: "Infineon",
  ids: "34",
  parts: [
    "342a1a s25hl512t 64M d8=256K",
    "342a1b s25hl01gt 128M d8=256K",
    "342a1c s25hl02gt 256M d8=256K",
    "342b190f08 s25fs256t 32M d8=128K",
    "342b1a s25hs512t 64M d8=256K",
    "342b1b s25hs01gt 128M d8=256K",
    "342b1c s25hs02gt 256M d8=256K",
    "345a19 s28hl256t 32M d8=256K",
    "345a1a s28hl512t 64M d8=256K",
    "345b1a s28hs512t 64M d8=256K",
    "345b1b s28hs01gt 128M d8=256K",
    "345b1c s28hs02gt 256M d8=256K",
  ],

  defaults(chip, { port }) {
    chip.ready = { ...ERROR_BITS, clearOpcode: 0x82 };
    chip.registerDummyCycles = 0;
    chip.softReset = "66-99";
    if (port) detectAddressWidth(port);
  },

  fixUps: [
    {
      // They list each of their two dies twice. The second die's registers can be reached only in 4-byte mode.
      name: "semper-two-dies",
      ids: TWO_GIGABIT,
      apply(chip, { port }) {
        if (chip.sizeBytes <= DIE_SIZE) return false;
        chip.dies = { sizeBytes: DIE_SIZE, eraseOpcode: 0x61 };
        chip.ready = { ...chip.ready, opcode: READ_ANY_REGISTER, offset: VOLATILE };
        chip.needs4ByteMode = true;
        if (!port || port.addressBytes === 4) return true;
        port.command(ENTER_4_BYTE);
        port.assumeAddressBytes(4);
        return true;
      },
    },
    {
      // Some claim pages of 512 bytes, list 3-byte erases among their 4-byte opcodes, or leave out the program.
      name: "semper-page-and-opcodes",
      ids: "34",
      apply(chip, { port, sfdp }) {
        chip.pageSize = readPageSize(port);
        if (sfdp?.fourByte) addEraseTwins(chip, false);
        else addUsualTwins(chip);
        chip.programs[SINGLE] = { opcode: 0x02, opcode4B: 0x12 };
      },
    },
    {
      // Early tables give the top and split maps the wrong IDs, and split small sectors twice their size.
      name: "semper-sector-map",
      ids: "34",
      apply(chip) {
        const table = chip.sectorMapTable;
        if (!table) return false;
        if (chip.dies) {
          // Two bits a die, uniform and top. No map is listed for both at once.
          chip.toSectorMapId = (detected) => detected & ~((detected & 0b1010) >> 1);
        } else {
          chip.sectorMapTable = { ...table, maps: table.maps.map(mendMap) };
          chip.toSectorMapId = (detected) => (detected & UNIFORM ? UNIFORM : detected & SPLIT ? SPLIT : detected);
        }
        return true;
      },
    },
    {
      // In 8D-8D-8D a status read takes four address bytes, not none, and early tables give no read opcode.
      name: "semper-octal",
      ids: OCTAL_PARTS,
      apply(chip) {
        const octal = (chip.octal ??= {
          extension: "repeat",
          swapsBytePairs: false,
          statusAddressBytes: 4,
          statusDummyCycles: 4,
          latencies: [],
        });
        octal.statusAddressBytes = 4;
        octal.enter = enterOctal;
        if (octal.latencies.length === 0) octal.latencies = [{ mhz: 200, dummyCycles: 24 }];
        chip.reads[OCTAL_DTR] = { dummyCycles: 24, ...chip.reads[OCTAL_DTR], opcode4B: 0xee };
        chip.programs[OCTAL_DTR] = { opcode4B: 0x12 };
      },
    },
    {
      // It leaves 34h out of its table, and lists an erase of 64 KiB that its standard layout does not have.
      name: "s25fs256t-opcodes",
      ids: S25FS256T,
      apply(chip, { port }) {
        const layout = port?.read(READ_ANY_REGISTER, 1, port.addressBytes, 6, 8)[0];
        if (layout && layout !== 0xff) throw coded("ENOTSUP", "s25fs256t is configured for mixed sector sizes");
        chip.programs["1S-1S-4S"] = { opcode4B: 0x34 };
        chip.eraseTypes = chip.eraseTypes.filter(({ sizeBytes }) => sizeBytes === 0x20000);
      },
    },
  ],

  features(chip, { id, port, sfdp }) {
    chip.writeAlign = 16;
    chip.readUniqueId = readUniqueId;
    if (chip.dies) chip.unlockAll = unlockDies;
    if (!sfdp && !id.startsWith(S25FS256T)) readSectorMap(chip, port, 0x20000, 0x40);
    if (chip.octal) {
      if (!sfdp) chip.fastRead = undefined;
      return;
    }
    chip.enableQuad = enableQuadVolatile;
    chip.quadEnableFlag = configurationQuadFlag;
    if (!chip.dies) chip.protection = PROTECTION;
    // Its 4-byte fast read has mode bits before the dummy clocks.
    if (chip.fastRead) chip.fastRead = { ...chip.fastRead, modeCycles: 8 };
  },

  beforeReset: (_port, id, waitUntilIdle) => void (id.startsWith("1c", 4) && waitUntilIdle(SECOND_DIE)),

  beforeWideReset(port, waitUntilIdle) {
    // On fewer than eight lines, other chips would answer 65h while its address is still being sent.
    if (port.protocol[0] !== "8") {
      const id = new Uint8Array(3);
      port.bus.prepare(port.operation(READ_ID, "in")).run(0, id, 0, 3);
      if (id[0] !== 0x34 || id[2] !== 0x1c) return;
    }
    // Only on these chips does the status register, with its latch set, also read as a register with an address.
    port.command(WRITE_ENABLE);
    const status = port.status();
    if ((status & 3) === WRITE_LATCH && port.status(READ_ANY_REGISTER, VOLATILE) === status) waitUntilIdle(SECOND_DIE);
    port.command(WRITE_DISABLE);
  },
});
