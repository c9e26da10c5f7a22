// ELF: what a linker writes. Bytes go to flash at their load address, which for initialised data is not where they run.
import { coded } from "../../../src/base/errors.js";
import { joined, ordered, type Segment } from "./segments.js";

export const ARM = 40;
export const XTENSA = 94;
export const RISC_V = 243;

const HEADER_LENGTH = 52;
const EXECUTABLE = 2;
const LOAD = 1;
const NO_BITS = 8;
const ALLOCATED = 2;
/** How many segments, and how many sections, a file may have. */
const MAX_ENTRIES = 4096;

export interface Section {
  readonly type: number;
  readonly flags: number;
  /** Where it runs. */
  readonly address: number;
  readonly offset: number;
  readonly size: number;
  /** The number of a section that goes with it, such as the names of a table's symbols. */
  readonly link: number;
}

export interface Elf {
  readonly machine: number;
  /** False for an object file or a library. */
  readonly isProgram: boolean;
  readonly sections: readonly Section[];
  /** By load address. */
  readonly segments: readonly Segment[];
}

export const isElf = (bytes: Buffer): boolean => bytes.toString("latin1", 0, 4) === "\x7fELF";

const damaged = (how: string): Error => coded("EINVAL", `the ELF file is damaged: ${how}`);

/** The entries of one of the file's two tables, each as its first `words` words. */
function tableOf(file: Buffer, offsetAt: number, sizeAt: number, words: number): number[][] {
  const [offset, size, count] = [file.readUInt32LE(offsetAt), file.readUInt16LE(sizeAt), file.readUInt16LE(sizeAt + 2)];
  if (count === 0) return [];
  if (count > MAX_ENTRIES) throw coded("EFBIG", `the ELF file has over ${MAX_ENTRIES} sections or segments`);
  if (size !== 4 * words) throw damaged("its tables have the wrong shape");
  if (offset + count * size > file.length) throw damaged("it is cut short");
  return Array.from({ length: count }, (_, index) =>
    Array.from({ length: words }, (_, word) => file.readUInt32LE(offset + index * size + 4 * word)),
  );
}

/** Decodes a 32-bit, little-endian ELF file. Throws `EINVAL` for any other, and for a damaged one. */
export function decodeElf(file: Buffer): Elf {
  if (file.length < HEADER_LENGTH) throw damaged("it is cut short");
  if (file[4] !== 1 || file[5] !== 1)
    throw coded("EINVAL", "the ELF file is not for 32-bit Arm, or any other board here");
  const isProgram = file.readUInt16LE(16) === EXECUTABLE;
  const loads = tableOf(file, 28, 42, 8)
    .map(([type, offset, , address, size]) => ({ type, offset, address, size }))
    .filter(({ type, size }) => type === LOAD && size > 0);
  const sections = tableOf(file, 32, 46, 10).map(([, type, flags, address, offset, size, link]) => {
    return { type, flags, address, offset, size, link };
  });
  // A segment may also take in the file's own headers, so the sections say which of its bytes count, as for objcopy.
  const stored = sections
    .filter(({ type, flags, size }) => type !== NO_BITS && flags & ALLOCATED && size > 0)
    .map(({ address, offset, size }) => {
      const load = loads.find((load) => load.offset <= offset && offset + size <= load.offset + load.size);
      if (!load && loads.length > 0) throw damaged("a section lies in no segment");
      return { address: load ? load.address + offset - load.offset : address, offset, size };
    });
  const pieces = stored.length > 0 ? stored : loads;
  if (pieces.some(({ offset, size }) => offset + size > file.length)) throw damaged("it is cut short");
  if (pieces.reduce((sum, { size }) => sum + size, 0) > file.length) throw damaged("its sections share their bytes");
  if (pieces.length === 0) throw coded("EINVAL", "the ELF file holds nothing to load");
  const segments = pieces.map(({ address, offset, size }) => ({
    address,
    bytes: file.subarray(offset, offset + size),
  }));
  if (!isProgram && pieces.length > 1) throw coded("EINVAL", "the ELF file is not a linked program");
  return { machine: file.readUInt16LE(18), isProgram, sections, segments: joined(ordered(segments)) };
}
