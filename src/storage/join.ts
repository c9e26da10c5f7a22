// Several chips as one.
import { type ByteBuffer, bytesOf, checkSlice } from "../base/bytes.js";
import { ADDRESS_NAME, checkRange, coded, withBytesDone } from "../base/errors.js";
import { formatSize } from "../base/size.js";
import type { Region } from "../chip/facts.js";
import { checkMemory, layoutSizeOf, type Memory } from "./memory.js";

/** Calls `visit` for each piece of a range that lies on one chip. `done` is how far into the range the piece starts. */
type Split = (
  address: number,
  length: number,
  visit: (chip: Memory, address: number, length: number, done: number) => void,
) => void;

/** Fixed, and not the chips' page size, because stored data is readable only with the stripe size that wrote it. */
export const STRIPE = 256;

/** The key under which striped chips say how many they are. It is not part of the interface. */
export const STRIPES = Symbol("stripes");

function isEraseBoundary(regions: readonly Region[], address: number): boolean {
  let start = 0;
  for (const { sizeBytes, eraseSizes } of regions) {
    if (address < start + sizeBytes) return address === start || address % (eraseSizes[0] ?? 1) === 0;
    start += sizeBytes;
  }
  return true;
}

/** Sets `bytesDone` to 0, because how far one chip got says nothing about the others. */
const withNothingDone = (error: unknown): unknown =>
  error instanceof Error && "bytesDone" in error ? Object.assign(error, { bytesDone: 0 }) : error;

function join(info: Memory["info"], splitData: Split, splitErase: Split): Memory {
  const transfer = (
    method: "read" | "write",
    buffer: ByteBuffer,
    address: number,
    offset = 0,
    length?: number,
  ): number => {
    const bytes = bytesOf(buffer);
    checkSlice(bytes, offset, 0);
    length ??= bytes.length - offset;
    checkSlice(bytes, offset, length);
    checkRange(ADDRESS_NAME, address, length, info.sizeBytes);
    let before = 0;
    try {
      splitData(address, length, (chip, at, count, done) => chip[method](bytes, at, offset + (before = done), count));
    } catch (error) {
      throw withBytesDone(error, before);
    }
    return length;
  };
  const eraseWith: Split = (address, length, visit) => {
    checkRange(ADDRESS_NAME, address, length, info.sizeBytes);
    if (length === 0) return;
    if (!isEraseBoundary(info.sectorMap, address) || !isEraseBoundary(info.sectorMap, address + length)) {
      throw coded(
        "EALIGN",
        `that range cannot be erased exactly; use multiples of ${formatSize(info.eraseSize)}`,
        RangeError,
      );
    }
    splitErase(address, length, visit);
  };
  return Object.freeze({
    info: Object.freeze(info),
    read: (buffer, address, offset, length) => transfer("read", buffer, address, offset, length),
    write: (buffer, address, offset, length) => void transfer("write", buffer, address, offset, length),
    erase(address, length): void {
      try {
        eraseWith(address, length, (chip, at, count) => chip.erase(at, count));
      } catch (error) {
        throw withNothingDone(error);
      }
    },
    async eraseAsync(address, length): Promise<void> {
      const failures: unknown[] = [];
      const erases: Promise<unknown>[] = [];
      eraseWith(address, length, (chip, at, count) =>
        erases.push(chip.eraseAsync(at, count).catch((error) => failures.push(error))),
      );
      // No chip is still at work when a failure is reported.
      for (const erase of erases) await erase;
      if (failures.length > 0) throw withNothingDone(failures[0]);
    },
  } satisfies Memory);
}

function infosOf(chips: readonly Memory[]): Memory["info"][] {
  const isValid =
    Array.isArray(chips) && chips.length > 0 && chips.every((chip, index) => chips.indexOf(chip) === index);
  if (!isValid) throw coded("EINVAL", "give an array of different, open chips", TypeError);
  // Spreading fills any holes.
  return [...chips].map((chip) => {
    checkMemory(chip);
    const { info } = chip;
    const sizeBytes = layoutSizeOf(info);
    return sizeBytes < info.sizeBytes ? { ...info, sizeBytes, sectorMap: [{ ...info.sectorMap[0], sizeBytes }] } : info;
  });
}

/** Joins chips end to end, in the order given. */
export function stack(chips: readonly Memory[]): Memory {
  const infos = infosOf(chips);
  const members = [...chips];
  const most = (key: "eraseSize" | "writeAlign" | "pageSize"): number => Math.max(...infos.map((info) => info[key]));
  const eraseSize = most("eraseSize");
  if (infos.some((info) => info.sizeBytes % eraseSize !== 0 || eraseSize % info.eraseSize !== 0)) {
    throw coded("EALIGN", `each chip must be whole sectors of ${formatSize(eraseSize)}`, RangeError);
  }
  const split: Split = (address, length, visit) => {
    let start = 0;
    members.forEach((chip, index) => {
      const from = Math.max(address, start);
      const count = Math.min(address + length, start + infos[index].sizeBytes) - from;
      if (count > 0) visit(chip, from - start, count, from - address);
      start += infos[index].sizeBytes;
    });
  };
  const sizeBytes = infos.reduce((sum, info) => sum + info.sizeBytes, 0);
  const sectorMap = ([] as Region[]).concat(...infos.map((info) => info.sectorMap));
  return join(
    { sizeBytes, pageSize: most("pageSize"), eraseSize, writeAlign: most("writeAlign"), sectorMap },
    split,
    split,
  );
}

/**
 * Joins chips of one geometry in parallel: they take turns to hold 256 bytes. Pages and sectors grow by the number of
 * chips, and `eraseAsync` has them all working at once.
 */
export function stripe(chips: readonly Memory[]): Memory {
  const infos = infosOf(chips);
  const members = [...chips];
  const count = members.length;
  const [first] = infos;
  const geometryOf = ({ sectorMap, writeAlign }: Memory["info"]): string =>
    `${writeAlign} ${sectorMap.map((region) => `${region.sizeBytes}:${region.eraseSizes}`)}`;
  if (
    infos.some((info) => geometryOf(info) !== geometryOf(first)) ||
    (first.eraseSize % STRIPE !== 0 && first.eraseSize > 1)
  ) {
    throw coded(
      "EINVAL",
      `chips in parallel need one geometry, with sectors that are multiples of ${STRIPE} bytes`,
      RangeError,
    );
  }
  const splitData: Split = (address, length, visit) => {
    for (let done = 0, piece; done < length; done += piece) {
      const at = address + done;
      const index = Math.floor(at / STRIPE);
      piece = Math.min(length - done, STRIPE - (at % STRIPE));
      visit(members[index % count], Math.floor(index / count) * STRIPE + (at % STRIPE), piece, done);
    }
  };
  const splitErase: Split = (address, length, visit) =>
    members.forEach((chip) => visit(chip, address / count, length / count, 0));
  const widen = (region: Region): Region => ({
    ...region,
    sizeBytes: region.sizeBytes * count,
    eraseSizes: (region.eraseSizes.length > 0 ? region.eraseSizes : [STRIPE]).map((size) => size * count),
  });
  const { sizeBytes, pageSize, eraseSize, writeAlign, sectorMap } = first;
  const info = {
    sizeBytes: sizeBytes * count,
    pageSize: pageSize * count,
    eraseSize: Math.max(eraseSize, STRIPE) * count,
    writeAlign,
    sectorMap: sectorMap.map(widen),
  };
  return Object.freeze({ ...join(info, splitData, splitErase), [STRIPES]: count });
}
