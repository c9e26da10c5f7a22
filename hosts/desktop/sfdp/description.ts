// What `spi-nor sfdp --json` prints. The report is drawn from the same data.
import { hex } from "../../../src/base/bytes.js";
import { coded } from "../../../src/base/errors.js";
import type { BasicTable, SectorMapTable } from "../../../src/sfdp/index.js";
import { type Command, type Commands, identify, isListed, type Parameters, type Region } from "./driver.js";
import type { ChipDump, Dump, SectorMapDump } from "./dump.js";
import { doubtsAbout, doubtsAboutMaps } from "./doubts.js";
import { tableName, totalOf } from "./tables.js";

/** What the command line adds to a dump. */
export interface Givens {
  readonly id?: string | undefined;
  readonly configId?: number | undefined;
  /** Of erase types 1 to 4, for a bare sector map. */
  readonly eraseSizes?: readonly number[] | undefined;
}

export interface Mode {
  readonly opcode: number;
  readonly modeCycles: number;
  readonly dummyCycles: number;
}

interface Erase {
  readonly sizeBytes: number;
  readonly opcode: number;
}

/** What every kind of dump gives. */
export interface MapDescription {
  readonly kind: Dump["kind"];
  readonly form: string;
  readonly jedecId: string | undefined;
  readonly name: string | undefined;
  readonly vendor: string | undefined;
  readonly sizeBytes: number;
  readonly sectorMapConfigId: number | undefined;
  readonly sectorMap: readonly Region[];
  readonly sectorMaps: readonly { readonly id: number; readonly regions: readonly Region[] }[] | undefined;
  readonly sectorMapDetection: SectorMapTable["detection"] | undefined;
  /** The sizes taken for erase types 1 to 4, where neither the dump nor the command line gave them. */
  readonly assumedEraseSizes?: readonly number[] | undefined;
  readonly fixUps: readonly string[];
  readonly warnings: readonly string[];
}

/** What a dump with a basic table gives. */
export interface ChipDumpDescription extends MapDescription {
  readonly revision: string | undefined;
  readonly tables: readonly { id: string; name: string; revision: string; address: number; words: number }[];
  readonly pageSize: number;
  readonly writeAlign: number;
  readonly dies: number;
  readonly addressBytes: number;
  readonly fourByteMethods: Parameters["fourByteMethods"];
  readonly enter4ByteOpcode: number | undefined;
  readonly eraseTypes: readonly Erase[];
  readonly eraseTypes4B: readonly Erase[];
  readonly eraseTypicalMs: readonly number[] | undefined;
  readonly eraseMaxMs: readonly number[] | undefined;
  readonly reads: Record<string, Mode>;
  readonly reads4B: Record<string, Mode>;
  readonly programs: Record<string, number>;
  readonly programs4B: Record<string, number>;
  readonly quadEnable: number | undefined;
  readonly octalCommandExtension: string | undefined;
  readonly octal: Omit<NonNullable<Parameters["octal"]>, "enter"> | undefined;
  readonly pageProgramTypicalUs: number | undefined;
  readonly pageProgramMaxUs: number | undefined;
  readonly chipEraseTypicalMs: number | undefined;
  readonly chipEraseMaxMs: number | undefined;
  readonly suspendOpcode: number | undefined;
  readonly resumeOpcode: number | undefined;
  readonly suspendLatencyUs: number | undefined;
  readonly deepPowerDown: Parameters["deepPowerDown"];
  readonly softReset: Parameters["softReset"];
  /** What the basic table itself says, before any correction. */
  readonly basicTable: BasicTable;
}

export type Description = MapDescription | ChipDumpDescription;

const KIB = 1024;
const READ_ANY_REGISTER = 0x65;
type Form = "opcode" | "opcode4B";

function eachOf<T>(commands: Commands, form: Form, show: (opcode: number, command: Command) => T): Record<string, T> {
  return Object.fromEntries(
    Object.entries(commands).flatMap(([protocol, command]) => {
      const opcode = command?.[form];
      return opcode ? [[protocol, show(opcode, command)]] : [];
    }),
  );
}

const modeOf = (opcode: number, { modeCycles = 0, dummyCycles = 0 }: Command): Mode => ({
  opcode,
  modeCycles,
  dummyCycles,
});

function erasesOf({ eraseTypes }: Parameters, form: Form): Erase[] {
  return eraseTypes.flatMap(({ sizeBytes, [form]: opcode }) => (opcode ? [{ sizeBytes, opcode }] : []));
}

function eraseTimesOf({ eraseTypes }: Parameters, limit: "typicalMs" | "maxMs"): number[] | undefined {
  const times = eraseTypes.map((type) => type[limit] ?? 0);
  return times.length > 0 && !times.includes(0) ? times : undefined;
}

/** Every configuration as the table has it. `sizes` are those of erase types 1 to 4, with 0 for an unused one. */
function mapsOf({ maps }: SectorMapTable, sizes: readonly number[]): { id: number; regions: Region[] }[] {
  return maps.map(({ id, regions }) => ({
    id,
    regions: regions.map(({ sizeBytes, eraseTypeBits }) => ({
      sizeBytes,
      eraseSizes: sizes.filter((size, bit) => size > 0 && eraseTypeBits & (1 << bit)).sort((a, b) => a - b),
    })),
  }));
}

function noSuchConfiguration(configId: number | undefined, table: SectorMapTable | null | undefined): Error {
  const choice = table ? `it has ${table.maps.map(({ id }) => id).join(", ")}` : "it has no usable sector map";
  return coded("ERANGE", `the dump has no sector-map configuration ${configId}; ${choice}`);
}

function describeChip({ kind, form, sfdp, warnings }: ChipDump, { id, configId }: Givens): ChipDumpDescription {
  const { chip, vendor, isListed } = identify(id, sfdp, configId);
  const { basic } = sfdp;
  const { sizeBytes, fourByteMethods, sectorMapTable, octal, suspend } = chip;
  if (configId !== undefined && chip.sectorMapId === undefined) throw noSuchConfiguration(configId, sectorMapTable);
  const sizes = [1, 2, 3, 4].map((number) => basic.eraseTypes.find(({ type }) => type === number)?.sizeBytes ?? 0);
  const isTimed = basic.pageProgramTypicalUs !== undefined;
  return {
    kind,
    form,
    jedecId: id,
    name: isListed ? chip.name : undefined,
    vendor,
    revision: kind === "full" ? `1.${sfdp.minor}` : undefined,
    tables: (kind === "full" ? sfdp.headers : []).map(({ id, major, minor, address, words }) => {
      return { id: hex(id, 4), name: tableName(id), revision: `${major}.${minor}`, address, words };
    }),
    sizeBytes,
    pageSize: chip.pageSize,
    writeAlign: chip.writeAlign,
    dies: sizeBytes / (chip.dies?.sizeBytes ?? sizeBytes),
    addressBytes: sizeBytes > 16 * KIB * KIB || fourByteMethods.includes("always") ? 4 : 3,
    fourByteMethods,
    enter4ByteOpcode: fourByteMethods.includes("command") ? 0xb7 : undefined,
    eraseTypes: erasesOf(chip, "opcode"),
    eraseTypes4B: erasesOf(chip, "opcode4B"),
    eraseTypicalMs: eraseTimesOf(chip, "typicalMs"),
    eraseMaxMs: eraseTimesOf(chip, "maxMs"),
    sectorMapConfigId: chip.sectorMapId,
    sectorMap: chip.sectorMap ?? [{ sizeBytes, eraseSizes: chip.eraseTypes.map((type) => type.sizeBytes) }],
    sectorMaps: sectorMapTable ? mapsOf(sectorMapTable, sizes) : undefined,
    sectorMapDetection: sectorMapTable?.detection,
    reads: eachOf(chip.reads, "opcode", modeOf),
    reads4B: eachOf(chip.reads, "opcode4B", modeOf),
    programs: eachOf(chip.programs, "opcode", (opcode) => opcode),
    programs4B: eachOf(chip.programs, "opcode4B", (opcode) => opcode),
    quadEnable: chip.quadEnable,
    octalCommandExtension: octal?.extension,
    octal,
    pageProgramTypicalUs: isTimed ? chip.pageProgramTypicalUs : undefined,
    pageProgramMaxUs: isTimed ? chip.pageProgramMaxUs : undefined,
    chipEraseTypicalMs: chip.chipEraseTypicalMs,
    chipEraseMaxMs: chip.chipEraseMaxMs,
    suspendOpcode: suspend?.suspendOpcode,
    resumeOpcode: suspend?.resumeOpcode,
    suspendLatencyUs: suspend?.latencyUs,
    deepPowerDown: chip.deepPowerDown,
    softReset: chip.softReset,
    fixUps: chip.fixUps,
    warnings: [...warnings, ...doubtsAbout(sfdp, chip), ...chip.notes],
    basicTable: basic,
  };
}

/** Few makers' chips have a sector map, and each numbers its erase types in one way. 65h is Infineon's command. */
function usualEraseSizes({ detection }: SectorMapTable, id: string | undefined): number[] {
  const isInfineon = id ? /^(01|34)/.test(id) : detection.some(({ opcode }) => opcode === READ_ANY_REGISTER);
  return (isInfineon ? [4, 64, 256, 256] : id?.startsWith("bf") ? [4, 8, 32, 64] : [4, 32, 64]).map(
    (size) => size * KIB,
  );
}

function describeMap({ kind, form, table, warnings }: SectorMapDump, givens: Givens): MapDescription {
  const { id, configId = table.maps[0].id, eraseSizes = usualEraseSizes(table, id) } = givens;
  const part = id && isListed(id) ? identify(id, undefined) : undefined;
  const sectorMaps = mapsOf(table, eraseSizes);
  const indexOf = (wanted: number | undefined): number => table.maps.findIndex((map) => map.id === wanted);
  const index = indexOf(configId) >= 0 ? indexOf(configId) : indexOf(part?.chip.toSectorMapId?.(configId));
  if (index < 0) throw noSuchConfiguration(configId, table);
  const sizeBytes = part?.chip.sizeBytes ?? Math.min(...table.maps.map(totalOf));
  return {
    kind,
    form,
    jedecId: id,
    name: part?.chip.name,
    vendor: part?.vendor,
    sizeBytes,
    sectorMapConfigId: sectorMaps[index].id,
    sectorMap: sectorMaps[index].regions,
    sectorMaps,
    sectorMapDetection: table.detection,
    assumedEraseSizes: givens.eraseSizes ? undefined : eraseSizes,
    fixUps: part?.chip.fixUps ?? [],
    warnings: [...warnings, ...doubtsAboutMaps(table, sizeBytes)],
  };
}

/** Describes the chip that a dump came from. With an ID, the part table and the fix-ups apply. */
export function describeDump(dump: Dump, givens: Givens = {}): Description {
  return dump.kind === "smpt" ? describeMap(dump, givens) : describeChip(dump, givens);
}
