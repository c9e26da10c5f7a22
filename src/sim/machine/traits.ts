import type { Protocol } from "../../bus/operation.js";

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** A register's name and the mask of a bit in it. */
export type Bit = readonly [register: string, mask: number];

/** Which bits of a register can be written. By default none, and all survive a power cycle. */
export interface RegisterBits {
  readonly writable?: number;
  /** These return to their first value at each reset. */
  readonly volatile?: number;
  /** These can be set but never cleared. */
  readonly oneTime?: number;
}

export interface ReadCommand {
  readonly protocol: Protocol;
  readonly opcode: number;
  readonly modeClocks: number;
  readonly dummyClocks: number;
}

export interface ProgramCommand {
  readonly protocol: Protocol;
  readonly opcode: number;
}

export interface EraseCommand {
  readonly size: number;
  readonly opcode: number;
  readonly us: number;
}

/** A stretch of the chip in which the same erase sizes work. One smaller than an erase size is overlaid. */
export interface Region {
  readonly size: number;
  readonly eraseSizes: readonly number[];
}

/** A register read that gives one bit of the sector map's ID, the highest first. */
export interface Detection {
  readonly opcode: number;
  readonly addressBytes: number | "mode";
  readonly address: number;
  readonly dummyClocks: number | "variable";
  readonly mask: number;
}

export interface SectorMap {
  readonly detection: readonly Detection[];
  readonly maps: readonly { readonly id: number; readonly regions: readonly Region[] }[];
  /** The ID of the map in force. Spansion's and Infineon's parts go by their registers instead. */
  readonly active: number;
}

/** How the status registers are reached. What is left out follows from `quadEnable`. */
export interface StatusAccess {
  /** Opcodes, by register. 05h always reads `sr1`. */
  readonly reads?: Readonly<Record<string, number>>;
  readonly writes?: Readonly<Record<string, number>>;
  /** The registers that the bytes of 01h go to. */
  readonly sequence?: readonly string[];
  /** What further bytes do: nothing, or make the chip ignore the whole command. */
  readonly surplus?: "dropped" | "refused";
  /** 01h with one byte writes zero to the second register. */
  readonly shortWriteClears?: boolean;
}

export interface BlockProtection {
  /** The masks of BP0 upwards in `sr1`. */
  readonly levels: readonly number[];
  /** What level 1 protects. By default the largest erase, or what makes the highest level but one protect half. */
  readonly unit?: number;
  readonly bottom?: Bit;
  readonly complement?: Bit;
  /** Counts in 4 KiB sectors, up to 32 KiB. */
  readonly sectors?: Bit;
  /** The levels protect all but the top: level 1 spares this much, and each further one twice as much. */
  readonly spares?: number;
  /** Locks the status registers until the next power-up, or for ever if SRWD is set too. */
  readonly lockDown?: Bit;
}

/** The way into and out of 4-4-4, besides any register of the vendor's. */
export interface QuadMode {
  readonly enter?: number;
  readonly exit?: number;
  readonly needsQuadEnable?: boolean;
  /** The ID's opcode in this mode; 9Fh by default. */
  readonly readId?: number;
  /** SFDP cannot be read in this mode. */
  readonly noSfdp?: boolean;
  /** Before the data of a register read. */
  readonly registerDummyClocks?: number;
}

/** Everything that a simulated chip really does, whatever its tables say. Times are in microseconds. */
export interface ChipTraits {
  readonly name: string;
  /** What 9Fh returns, in hexadecimal. */
  readonly id: string;
  /** With fewer cells than the address reaches, addresses wrap. */
  readonly size: number;
  readonly pageSize: number;
  /** Above 1, each unit of this many bytes may be programmed only once between erases. */
  readonly writeAlign: number;
  readonly reads: readonly ReadCommand[];
  readonly programs: readonly ProgramCommand[];
  readonly erases: readonly EraseCommand[];
  readonly sectorMap: SectorMap | false;
  /** Which mode bits make the next read start without an opcode. */
  readonly continuousRead: "bits-5-4" | "nibble-a" | "nibbles-differ" | false;

  /** A program takes `programSetupUs`, plus `programPageUs` for a whole page. */
  readonly programSetupUs: number;
  readonly programPageUs: number;
  /** `false` if there is no chip erase. */
  readonly chipEraseUs: number | false;
  readonly registerWriteUs: number;
  /** Multiplies all of those times and the erases'. */
  readonly slowness: number;
  /** The fastest clock for 03h and 13h. */
  readonly slowReadMaxHz: number;

  /** At power-up. Only small F-RAM takes 2. */
  readonly addressBytes: 2 | 3 | 4;
  /** Opcodes that always take four address bytes, such as 13h and 12h. Each acts like its three-byte twin. */
  readonly fourByteOpcodes: readonly number[];
  /** B7h enters 4-byte mode, and `exit` leaves it. */
  readonly fourByteMode:
    { readonly exit?: number; readonly needsLatch?: boolean; readonly bankAfterExit?: number } | false;
  /** Where 4-byte mode shows, and the stored bit that chooses it at power-up. */
  readonly fourByteBit: Bit;
  readonly fourByteAtPowerUp: Bit | false;
  /** C5h and C8h reach the top address byte. */
  readonly extendedAddress: boolean;
  /** 17h and 16h reach the top address byte, whose bit 7 is 4-byte mode. */
  readonly bankRegister: boolean;
  /** B1h and B5h reach a stored register of 16 bits, whose bit 0 chooses four address bytes if it has this value. */
  readonly storedAddressMode: 0 | 1 | false;
  /** SFDP takes four address bytes in 4-byte mode. */
  readonly sfdpFollowsAddressMode: boolean;

  /** The JESD216 code, 0 to 6. */
  readonly quadEnable: number;
  readonly statusAccess: StatusAccess;
  /** 50h makes the next status write volatile. */
  readonly volatileStatus: boolean;
  readonly registerBits: Readonly<Record<string, RegisterBits>>;
  /** What the registers hold at first, such as `{ sr1: 0x1c }`. */
  readonly registers: Readonly<Record<string, number>>;
  /** Further registers, and the modes that they switch on. */
  readonly vendorRegisters: "micron" | "xccela" | "octaflash" | "s25fs" | "semper" | "semper-octal" | false;
  /** Where a failed or refused write shows. With either kind of Spansion's, the chip stays busy until it is cleared. */
  readonly errors: "flag-status" | "spansion" | "spansion-sr2" | "macronix" | false;
  readonly clearErrorOpcodes: readonly number[];

  readonly protection: BlockProtection | false;
  /** Locks by block that are all set at power-up. */
  readonly powerUpLocks: "sst26" | "atmel" | false;
  /**
   * A volatile lock on each block, all set by a reset, which count instead of the level bits while `select` is set.
   * The kinds differ in their commands: Winbond's, Macronix's E series', and those of its later parts.
   */
  readonly blockLocks: { readonly kind: "winbond" | "macronix-e" | "macronix"; readonly select: Bit } | false;
  readonly refusalClearsLatch: boolean;

  readonly quadMode: QuadMode | false;
  /** In 8D-8D-8D, the two bytes of each pair of the array change places. */
  readonly swapsBytePairs: boolean;
  readonly softReset: "66-99" | "f0" | false;
  readonly resetUs: number;
  /** With `wakesOnSelect`, any chip select wakes the chip, not only ABh. */
  readonly powerDown: { readonly wakeUs: number; readonly wakesOnSelect?: boolean } | false;
  /** A resumed erase gets nowhere unless it is left alone for `minimumRunUs`. */
  readonly suspend:
    | { readonly opcode: number; readonly resume: number; readonly latencyUs: number; readonly minimumRunUs: number }
    | false;
  readonly suspendedBit: Bit | false;

  readonly otp: { readonly kind: "winbond" | "macronix" | "micron"; readonly size: number } | false;
  /** An opcode of 9Fh means that the unique ID follows the JEDEC ID. */
  readonly uniqueId:
    | {
        readonly opcode: number;
        readonly addressBytes: number | "mode";
        readonly dummyClocks: number;
        readonly size: number;
        /** It starts again after its last byte, and does not go on with FFh. */
        readonly repeats?: boolean;
      }
    | false;
  /** Seeds the unique ID. */
  readonly serial: number;

  /** `"aai"` programs by SST's auto-increment. `"dataflash"` is the AT45 command set. `"fram"` needs no erase. */
  readonly technology: "nor" | "aai" | "dataflash" | "fram";
  /**
   * - `"joined"`: one status for all dies.
   * - `"addressed"`: the address picks the die, and each has its own status and registers.
   * - `"stacked"`: only the selected die listens, and each starts at address 0.
   */
  readonly dies:
    | {
        readonly kind: "joined" | "addressed" | "stacked";
        readonly size: number;
        /** C2h selects a die. */
        readonly select?: boolean;
        /** Reads the number of the selected die. */
        readonly readOpcode?: number;
        readonly eraseOpcode?: number;
        /** A read runs on into the next die, and does not wrap within its own. */
        readonly readsCross?: boolean;
      }
    | false;
}

/** Some of a chip's traits. */
export type Traits = { -readonly [Name in keyof ChipTraits]?: ChipTraits[Name] };
