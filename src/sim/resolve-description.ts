// Turns a description, with its preset, dump and ID, into the full traits of a chip.
import { hex } from "../base/bytes.js";
import { checkInteger, coded, textOf } from "../base/errors.js";
import { parseSize } from "../base/size.js";
import { quadEnableBit } from "./machine/admission.js";
import { type ChipTraits, KIB, MIB } from "./machine/traits.js";
import { erase, PAGE_PROGRAM, SINGLE_READS, THREE_LEVELS, USUAL_ERASES } from "./machine/vocabulary.js";
import type { ChipDescription } from "./description.js";
import { familyOf } from "./families/index.js";
import { dataFlash } from "./families/others.js";
import { PRESETS } from "./presets.js";
import { readDump } from "./tables/read.js";
import { writeTables } from "./tables/write.js";

/** A maker's code that no flash vendor has. */
const NO_VENDOR = "5b40";

function defaultsFor(id: string, size: number, blockSize = 64 * KIB): ChipTraits {
  return {
    ...{ name: id, id, size, pageSize: 256, writeAlign: 1, technology: "nor", dies: false, sectorMap: false },
    ...{ reads: SINGLE_READS, programs: [PAGE_PROGRAM], continuousRead: false, slowReadMaxHz: 50_000_000 },
    erases: [...USUAL_ERASES.filter((type) => type.size < Math.min(blockSize, 64 * KIB)), erase(blockSize, 0xd8)],
    ...{
      programSetupUs: 30,
      programPageUs: 370,
      chipEraseUs: (size / MIB) * 2_500_000,
      registerWriteUs: 10_000,
      slowness: 1,
    },
    ...{ addressBytes: 3, fourByteOpcodes: [], fourByteMode: size > 16 * MIB && { exit: 0xe9 } },
    ...{ fourByteBit: ["modes", 0x01], fourByteAtPowerUp: false, sfdpFollowsAddressMode: false },
    ...{ extendedAddress: false, bankRegister: false, storedAddressMode: false },
    ...{ quadEnable: 5, statusAccess: {}, volatileStatus: false, registerBits: {}, registers: {} },
    ...{ blockLocks: false, vendorRegisters: false, errors: false, clearErrorOpcodes: [] },
    ...{ protection: { levels: THREE_LEVELS, bottom: ["sr1", 0x20] }, powerUpLocks: false, refusalClearsLatch: false },
    ...{ quadMode: false, swapsBytePairs: false, softReset: "66-99", resetUs: 30, powerDown: { wakeUs: 3 } },
    ...{ suspend: false, suspendedBit: false, otp: false, uniqueId: false, serial: 1 },
  };
}

/** Most IDs end with the size as a power of two, but go on from 19h (32 MiB) to 20h. */
function sizeFromId(id: string): number {
  const code = parseInt(id.slice(4, 6), 16);
  if (code >= 0x10 && code <= 0x22) return 2 ** (code >= 0x20 ? code - 6 : code);
  throw coded("EINVAL", "the chip needs a size, a usable SFDP dump, or an ID that gives its size", RangeError);
}

function checkedId(id: string): string {
  const text = textOf(id).toLowerCase();
  if (text.length >= 6 && text.length % 2 === 0 && [...text].every((digit) => "0123456789abcdef".includes(digit)))
    return text;
  throw coded("EINVAL", `"${textOf(id)}" is not a JEDEC ID; write it like ef4017`, RangeError);
}

function given<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;
}

function withPreset(description: string | ChipDescription): ChipDescription {
  if (!description || (typeof description !== "string" && typeof description !== "object"))
    throw coded("EINVAL", 'a chip needs a description, or the name of a preset such as "w25q64jv"', TypeError);
  const { preset, ...rest } = typeof description === "string" ? { preset: description } : description;
  if (preset === undefined) return given(rest);
  if (typeof preset === "string" && Object.hasOwn(PRESETS, preset))
    return { name: preset, ...PRESETS[preset], ...given(rest) };
  throw coded(
    "ENOENT",
    `there is no simulated chip "${textOf(preset)}"; try one of ${Object.keys(PRESETS).join(", ")}`,
  );
}

/** Refuses a trait of another kind than its default. A feature that is absent is `false`, so that may stand for any. */
function checkKinds(traits: object, defaults: object): void {
  const kindOf = (value: unknown): string => (value === null ? "null" : Array.isArray(value) ? "array" : typeof value);
  for (const [name, usual] of Object.entries(defaults)) {
    const value = (traits as Record<string, unknown>)[name];
    const kind = kindOf(value);
    const isUsable = ["boolean", "number", "string", "array", "object"].includes(kind);
    if (kind === "undefined" || (isUsable && (usual === false || value === false || kind === kindOf(usual)))) continue;
    throw coded("EINVAL", `the trait ${name} cannot be of type ${kind}`, TypeError);
  }
}

/** The traits and the SFDP space that a description stands for. */
export function resolveDescription(description: string | ChipDescription): { traits: ChipTraits; sfdp: Uint8Array } {
  const { sfdp = false, blockSize, size: givenSize, id: givenId, ...overrides } = withPreset(description);
  checkKinds(overrides, defaultsFor("", MIB));
  if (blockSize !== undefined) checkInteger("blockSize", blockSize, 1, 2 ** 32);
  const built = sfdp instanceof Uint8Array ? false : sfdp;
  const dump = sfdp instanceof Uint8Array ? readDump(sfdp) : undefined;
  const claims = dump?.claims ?? {};
  const knownId = givenId === undefined ? undefined : checkedId(givenId);
  const paged = knownId?.startsWith("1f2") && dataFlash(knownId, overrides.pageSize);
  const askedSize = givenSize === undefined ? undefined : parseSize(givenSize);
  const size = (paged && paged.size) || (askedSize ?? claims.size ?? sizeFromId(knownId ?? ""));
  const id = knownId ?? NO_VENDOR + hex(Math.ceil(Math.log2(size)));
  const modern = built ? built.words >= 16 : claims.pageSize !== undefined;
  const real = paged || familyOf(id)({ id, size, blockSize, dump, claims, modern });

  const layered = {
    ...defaultsFor(id, size, blockSize),
    ...real,
    ...overrides,
    ...(askedSize && { size }),
    ...paged,
  } as ChipTraits;
  const [enableRegister, enableMask] = quadEnableBit(layered) ?? [];
  const traits: ChipTraits = {
    ...layered,
    registers: { ...real.registers, ...overrides.registers },
    registerBits: {
      sr1: { writable: 0xfc },
      nvcr: { writable: 0xffff },
      ...(enableRegister === "sr2" && { sr2: { writable: enableMask } }),
      ...real.registerBits,
      ...overrides.registerBits,
    },
  };
  checkInteger("the size", traits.size, 256, 2 ** 32);
  checkInteger("the page size", traits.pageSize, 1, traits.size);
  checkInteger("the quad-enable code", traits.quadEnable, 0, 6);
  if (!built) return { traits, sfdp: Uint8Array.from(sfdp instanceof Uint8Array ? sfdp : []) };
  if (![9, 16, 20, 23].includes(built.words))
    throw coded("ERANGE", "a basic table has 9, 16, 20 or 23 words", RangeError);
  return { traits, sfdp: writeTables({ ...traits, ...built.claims }, built.words) };
}
