// chip/ says what a chip is (facts.ts, parameters.ts), works that out, and gives access to its registers (port.ts). It
// names no vendor, and may use base, bus and sfdp. Read `discover`, at the end of this file, first.
import { checkInteger, checkOptional, checkType, coded } from "../base/errors.js";
import { formatSize } from "../base/size.js";
import { settleEraseMap } from "./erase-map.js";
import type { PartSettings } from "./facts.js";
import { applySfdp } from "./from-sfdp.js";
import { defaultParameters, type Parameters } from "./parameters.js";
import { applyRow, type Evidence, matches, type Part, type PartRow, type Vendor } from "./part.js";

/** What the tables of parts say of a chip. */
export interface Layers {
  readonly vendor?: Vendor | undefined;
  readonly row?: PartRow | undefined;
  /** The application's own part, which stands in the row's place. */
  readonly part?: Part | undefined;
}

const MAX_SIZE = 2 ** 32;

function checkList(name: string, list: readonly unknown[] | undefined): void {
  if (!Array.isArray(list)) throw coded("EINVAL", `${name} must be an array`, TypeError);
}

/** Refuses settings of the wrong type, before anything reads them. `checkValues` checks them once they are merged. */
function checkShapes(settings: Readonly<Partial<PartSettings>>): void {
  const { sizeBytes, eraseTypes, sectorMap, reads, programs, fastRead, addressing } = settings;
  checkInteger("sizeBytes", sizeBytes ?? 0, 0, MAX_SIZE);
  checkOptional("addressing", addressing ?? undefined, "string");
  checkOptional("a part's name", (settings as Partial<Part>).name, "string");
  if ("eraseTypes" in settings) checkList("eraseTypes", eraseTypes);
  eraseTypes?.forEach((type) => checkInteger("an erase size", type?.sizeBytes, 1, MAX_SIZE));
  if ((sectorMap ?? undefined) !== undefined) checkList("sectorMap", sectorMap);
  sectorMap?.forEach((region) => {
    checkInteger("a region's size", region?.sizeBytes, 0, MAX_SIZE);
    checkList("eraseSizes", region.eraseSizes);
  });
  if ("reads" in settings) checkType("reads", reads, "object");
  if ("programs" in settings) checkType("programs", programs, "object");
  if (fastRead) checkType("fastRead", fastRead, "object");
}

/** Copies the tables of commands, so that later layers do not change the application's objects. */
function assign(chip: Parameters, settings: Readonly<Partial<PartSettings>>): void {
  const { reads, programs } = chip;
  Object.assign(chip, settings);
  if (settings.reads) chip.reads = { "1S-1S-1S": reads["1S-1S-1S"], ...settings.reads };
  if (settings.programs) chip.programs = { "1S-1S-1S": programs["1S-1S-1S"], ...settings.programs };
}

/** Checks what the application supplied. */
function checkValues({ sizeBytes, pageSize, writeAlign, quadEnable, eraseTypes, sectorMap }: Parameters): void {
  checkInteger("sizeBytes", sizeBytes, 1, MAX_SIZE);
  checkInteger("pageSize", pageSize, 1, 0x8000);
  checkInteger("writeAlign", writeAlign, 1, pageSize);
  checkInteger("quadEnable", quadEnable ?? 0, 0, 6);
  for (const type of eraseTypes) {
    checkInteger("an erase size", type.sizeBytes, 1, MAX_SIZE);
    checkInteger("an erase opcode", type.opcode, 1, 0xff);
  }
  if (sectorMap && sectorMap.reduce((sum, region) => sum + region.sizeBytes, 0) !== sizeBytes) {
    throw coded("EINVAL", "the sector map does not add up to the chip", RangeError);
  }
}

/** The size that the third ID byte states, or 0. From 19h, makers go on with 1Ah or with 20h; some count from 30h. */
function sizeInId(id: string): number {
  const code = parseInt(id.slice(4, 6), 16);
  const power = code >= 0x30 ? code - 0x20 : code >= 0x20 && code <= 0x22 ? code - 6 : code;
  // After a continuation code, the third byte is another one.
  return power >= 0x10 && power <= 0x1c && !id.startsWith("7f") ? 2 ** power : 0;
}

/** Notes that the ID and the tables disagree on the size, if they do, and returns the note. */
function noteSizes(chip: Parameters, { id, sfdp }: Evidence, { vendor, row }: Layers): string | undefined {
  const claimed = sfdp?.basic.sizeBytes;
  const expected = claimed && (row?.sizeBytes ?? (vendor?.idOmitsSize ? 0 : sizeInId(id)));
  if (!expected || expected === claimed) return undefined;
  const source = row ? `${row.name} has` : "the ID says";
  const mended = chip.sizeBytes === claimed ? "" : ", and a fix-up corrects the tables";
  const note = `SFDP says ${formatSize(claimed)}, but ${source} ${formatSize(expected)}${mended}`;
  chip.notes.push(note);
  return note;
}

/**
 * Works out a chip's parameters. Each layer wins over the one before: defaults, part table, SFDP, fix-ups, override.
 * `sectorMapId` is the configuration to assume when there is no chip to ask.
 */
export function discover(
  evidence: Evidence,
  layers: Layers,
  override?: Readonly<Partial<PartSettings>>,
  sectorMapId?: number,
): Parameters {
  const { vendor, row, part } = layers;
  const chip = defaultParameters(part?.name ?? row?.name ?? `unknown-${evidence.id.slice(0, 6)}`);
  const { id, port } = evidence;
  if (port) port.assumeChip(chip);
  if (override) checkShapes(override);
  if (part) checkShapes(part);
  if (row) applyRow(chip, row);
  // An application that says how to enable quad knows its chip.
  if ((override?.quadEnable ?? part?.quadEnable) !== undefined) chip.quadListed = undefined;
  vendor?.defaults?.(chip, evidence);
  if (part) assign(chip, part);
  if (evidence.sfdp) applySfdp(chip, evidence.sfdp);

  const described = (override?.sizeBytes ?? chip.sizeBytes) > 0;
  const erasable = chip.eraseTypes.length > 0 || row || part?.eraseTypes || override?.eraseTypes;
  if (!described || !erasable) {
    const cure = 'check the clock and wiring, name it with "part", or describe it in "parts"';
    throw coded("EUNKNOWNCHIP", `the chip with ID ${id} is not in the part table and has no usable SFDP; ${cure}`);
  }

  for (const fixUp of vendor?.fixUps ?? []) {
    if (matches(id, fixUp.ids) && fixUp.apply(chip, evidence) !== false) chip.fixUps.push(fixUp.name);
  }
  const mismatch = noteSizes(chip, evidence, layers);
  if (mismatch && row && !part && row.sizeBytes !== chip.sizeBytes && !override?.sizeBytes)
    chip.contradiction = mismatch;
  vendor?.features?.(chip, evidence);
  if (override) {
    if ((override.sizeBytes ?? chip.sizeBytes) !== chip.sizeBytes) {
      // Chip erase and protection act on the chip's real size, and not on the one given.
      chip.isPartial = (override.sizeBytes ?? 0) < chip.sizeBytes;
      chip.chipErase = false;
      chip.protection = chip.findBlockLocks = undefined;
    }
    if (override.sizeBytes) chip.layoutSizeBytes = undefined;
    if (override.eraseTypes) chip.sectorMapTable = undefined;
    assign(chip, override);
  }
  if (part || override) checkValues(chip);
  if (port && chip.fourByteMethods.includes("always")) port.assumeAddressBytes(4);
  settleEraseMap(chip, port, sectorMapId);
  return chip;
}
