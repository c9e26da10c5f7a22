// What is known of a chip, as plain data. parameters.ts adds the vendor's own command sequences.
import type { Protocol } from "../bus/operation.js";
import type { DeepPowerDown, FourByteMethod, Suspend } from "../sfdp/basic.js";
import type { Latency } from "../sfdp/profile.js";
import type { SectorMapTable } from "../sfdp/sector-map.js";

/** The most that two address bytes reach. */
export const TWO_BYTE_LIMIT = 0x10000;

/** The most that three address bytes reach. */
export const THREE_BYTE_LIMIT = 0x1000000;

/** A read or program command. */
export interface Command {
  readonly opcode?: number | undefined;
  /** Its twin that always takes four address bytes. */
  readonly opcode4B?: number | undefined;
  readonly modeCycles?: number;
  readonly dummyCycles?: number;
}

export type Commands = Partial<Record<Protocol, Command>>;

/** An erase command. */
export interface EraseType {
  readonly sizeBytes: number;
  readonly opcode: number;
  /** Its twin that always takes four address bytes. */
  readonly opcode4B?: number | undefined;
  readonly typicalMs?: number | undefined;
  readonly maxMs?: number | undefined;
  /** @internal A smaller erase clears the same range sooner. */
  readonly isSlow?: boolean;
  /** @internal Its number in the SFDP tables. */
  readonly type?: number;
}

/** A stretch of the chip, and the erase sizes that work there. */
export interface Region {
  readonly sizeBytes: number;
  readonly eraseSizes: readonly number[];
  /**
   * It is the rest of a large sector, part of which small sectors have replaced. The large erase clears just this rest.
   */
  readonly overlaid?: boolean;
}

/**
 * How addresses reach the chip: always 2 bytes; always 3; always 4; dedicated 4-byte opcodes; a 4-byte mode entered by the B7h
 * command, by the bank register's top bit or by a non-volatile bit; or 3 bytes below the extended address or bank
 * register.
 */
export type AddressScheme =
  "2-byte" | "3-byte" | "4-byte" | "opcodes" | "command" | "register" | "nonvolatile" | "extended" | "bank";

/** The facts about a chip that an application may supply or override. */
export interface PartSettings {
  sizeBytes: number;
  pageSize: number;
  /** Above 1, each aligned unit of this many bytes may be programmed only once between erases. */
  writeAlign: number;
  /** Empty for a memory that needs no erase. */
  eraseTypes: readonly EraseType[];
  /** From address 0 up; `undefined` if every erase type works everywhere. */
  sectorMap: readonly Region[] | undefined;
  chipErase: boolean;
  /** `"1S-1S-1S"` is the slow read, without dummy clocks. */
  reads: Commands;
  /** The single-line read with dummy clocks. */
  fastRead: Command | undefined;
  programs: Commands;
  /** JESD216's code, 0 to 6. With `undefined` the driver uses no more than two lines. */
  quadEnable: number | undefined;
  /** Chosen from what the chip offers, unless given. */
  addressing: AddressScheme | undefined;
  /** With `false` the chip's SFDP tables are ignored. */
  useSfdp: boolean;
}

/** The register that says when the chip is ready, and whether it failed. */
export interface ReadyStatus {
  readonly opcode: number;
  readonly mask: number;
  readonly expected: number;
  readonly errorMask: number;
  /** The error bit that says that the address was write-protected. */
  readonly protectedMask?: number;
  /** Clears the error bits. */
  readonly clearOpcode?: number;
  /** If given, the command takes an address: this much above the start of each die. */
  readonly offset?: number;
}

/** Block protection bits, as masks of the status word: register 1, with register 2 above it. */
export interface ProtectionLayout {
  readonly level: number;
  readonly bottom?: number;
  readonly sectors?: number;
  readonly complement?: number;
  /** Bits that can be set only once, which the driver therefore never changes. */
  readonly permanent?: number;
  /** How much level 1 protects. By default 64 KiB, or more if the last level but one would not reach half the chip. */
  readonly unit?: number;
}

/** Bits of a register that is read on one line. */
export interface Flag {
  readonly opcode: number;
  readonly mask: number;
  readonly addressBytes?: number;
  readonly address?: number;
  readonly dummyClocks?: number | undefined;
}

/** What 8D-8D-8D needs beside its read and program commands. */
export interface OctalFacts {
  extension: "repeat" | "invert";
  swapsBytePairs: boolean;
  statusAddressBytes: number;
  statusDummyCycles: number;
  latencies: readonly Latency[];
}

/** A package of several dies. No operation crosses from one to the next. */
export interface Dies {
  readonly sizeBytes: number;
  /** Erases one die. It takes four address bytes, but only in 4-byte mode. */
  readonly eraseOpcode?: number;
  /** Takes a die's number, and makes it the one that answers. */
  readonly selectOpcode?: number;
  /** Each die is a chip of its own, with its own registers and addresses from 0. */
  readonly separate?: boolean;
}

/** What is known of a chip, and needs no access to it. */
export interface Facts extends PartSettings {
  name: string;
  /** The names of the fix-ups that applied. */
  readonly fixUps: string[];
  /** What looks wrong, and why anything slower or smaller than the chip's best is in use. */
  notes: string[];
  /** How the SFDP tables contradict the part table, if they do. */
  contradiction?: string;
  /** The application uses only the start of the chip, so what lies above is not its to unlock. */
  isPartial?: boolean;
  /** Version 0.1.0 saw only this much of the chip. Layouts go by it, so that stored partitions do not move. */
  layoutSizeBytes?: number | undefined;
  /** Which of the parts with this ID have quad reads, if it is the part table that says so. */
  quadListed?: "all" | "some" | undefined;
  /** `null` if the chip has a sector map table that is unusable. */
  sectorMapTable?: SectorMapTable | null | undefined;
  sectorMapId?: number | undefined;
  /** Picks a sector map, if none has the configuration ID that was read from the chip. */
  toSectorMapId?(detected: number): number;
  /** It is not certain how much an erase clears, so each one is read back. */
  verifyErase?: boolean;
  pageProgramTypicalUs: number;
  pageProgramMaxUs: number;
  chipEraseTypicalMs?: number | undefined;
  chipEraseMaxMs?: number | undefined;
  fourByteMethods: readonly FourByteMethod[];
  /** Only a reset leaves 4-byte mode. */
  resetLeaves4Byte?: boolean;
  /** Its registers need 4-byte mode, even though dedicated opcodes reach the array. */
  needs4ByteMode?: boolean;
  ready: ReadyStatus;
  /** The latency of register reads that take an address; 8 if not given. */
  registerDummyCycles?: number;
  /** 50h makes the next status write volatile. */
  volatileStatus?: boolean | undefined;
  /** 31h is known to write status register 2, or to do nothing. */
  statusWrite31?: boolean;
  /**
   * Bits of the status word that a 0 cannot clear. They are written as 0, so that a misread cannot set them for good.
   */
  setOnlyBits?: number;
  /** While an erase is suspended, all but its own sector can be read, and not only other blocks. */
  suspendsBySector?: boolean;
  /** Reads a second register that holds protection bits, where quad enable does not imply one. */
  secondStatusOpcode?: number;
  softReset?: "66-99" | "f0" | "none" | undefined;
  suspend?: Suspend | undefined;
  deepPowerDown?: DeepPowerDown | undefined;
  /** JESD216's bits for the ways into 4-4-4. */
  enter444?: number | undefined;
  exit444Opcode?: number | undefined;
  octal?: OctalFacts | undefined;
  dies?: Dies | undefined;
  protection?: ProtectionLayout | undefined;
  /** The bits of register 1 that can lock something, where `protection` is not known. By default 3Ch. */
  lockBits?: number;
  /** The chip has no write enable command. */
  lacksWriteLatch?: boolean;
  /** Bits that are all set while the chip has the lock that it powers up with. */
  powerUpLock?: Flag;
  /** Turns a byte address into what the chip wants, where those differ. */
  toChipAddress?(address: number): number;
}

export const BUSY_BIT: ReadyStatus = Object.freeze({ opcode: 0x05, mask: 1, expected: 0, errorMask: 0 });

/** Stands in for a chip that has not been identified yet. */
export const UNKNOWN_CHIP = Object.freeze({ ready: BUSY_BIT }) as Facts;
