// Tells what an image or firmware file is, and takes off its wrapping.
import { gunzipSync } from "node:zlib";
import { codeOf, coded, messageOf } from "../../../src/base/errors.js";
import { formatSize } from "../../../src/base/size.js";
import { decodeElf, isElf } from "./elf.js";
import { foreignKindOf } from "./foreign.js";
import { decodeIntelHex, isIntelHex } from "./intel-hex.js";
import type { Segment } from "./segments.js";
import { textOf } from "./text.js";
import { decodeUf2, isUf2, lossIn } from "./uf2.js";

/** How much of a file shows whether it is text, and which. */
const START = 64 * 1024;
/** Node has no string much longer than twice this. */
const MAX_TEXT = 256 * 1024 * 1024;

// eslint-disable-next-line no-control-regex
const CONTROL = /[\x01-\x08\x0e-\x1f\x7f]/g;

export type Format = "binary" | "text" | "Intel HEX" | "UF2" | "ELF";

export interface Contents {
  readonly format: Format;
  /** The file, without its compression. */
  readonly bytes: Buffer;
  /** For binary or text that is recognisably no image: what it is instead, and the cure. */
  readonly foreign: string | undefined;
}

/** What a file puts in the memory of one chip. */
export interface Memory {
  /** In order, and never none. A file without addresses is one, at 0. */
  readonly segments: readonly Segment[];
  /** Only UF2 has these. */
  readonly family?: number | undefined;
  readonly loss?: string | undefined;
}

export const hasAddresses = ({ format }: Contents): boolean => format !== "binary" && format !== "text";

/** A volume starts with a counter, which may happen to equal any magic number. */
export const startsAsVolume = (bytes: Buffer): boolean => bytes.toString("latin1", 8, 16) === "littlefs";

function gunzip(file: Buffer, limit: number): Buffer {
  try {
    return gunzipSync(file, { maxOutputLength: limit, chunkSize: 1024 * 1024 });
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw coded("EFBIG", `it unpacks to over ${formatSize(limit)}`);
    // The first header is known to be right, so something else follows the compressed data, as on a chip.
    if (messageOf(error) === "incorrect header check") return file;
    if (codeOf(error) === "Z_BUF_ERROR") throw coded("ETRUNCATED", "the gzip file is cut short");
    throw coded("EINVAL", `the gzip file is damaged: ${messageOf(error)}`);
  }
}

/** The text with which a file starts, if its first lines have no control characters. Firmware may carry any text later on. */
function startingText(bytes: Buffer): string | undefined {
  const isClean = (text = ""): boolean => text !== "" && (text.slice(0, 4096).match(CONTROL)?.length ?? 0) < 4;
  const text = textOf(bytes.subarray(0, START));
  if (isClean(text)) return text;
  // Padding or damage can make Intel HEX pass for binary, above all in UTF-16.
  const first = textOf(Buffer.from(bytes.subarray(0, 512).filter((byte) => byte !== 0)));
  return isClean(first) && isIntelHex(first ?? "") ? first : undefined;
}

/** What `file` is. `limit` is the most that it may unpack to. */
export function contentsOf(file: Buffer, limit: number): Contents {
  const isGzip = /^1f8b08[01]/.test(file.toString("hex", 0, 4)) && !startsAsVolume(file);
  const bytes = isGzip ? gunzip(file, limit) : file;
  const as = (format: Format, foreign?: string): Contents => ({ format, bytes, foreign });
  if (startsAsVolume(bytes)) return as("binary");
  if (isUf2(bytes)) return as("UF2");
  if (isElf(bytes)) return as("ELF");
  const text = startingText(bytes);
  const foreign = foreignKindOf(bytes, text);
  if (text === undefined) return as("binary", foreign);
  return isIntelHex(text) && !foreign?.includes("archive") ? as("Intel HEX") : as("text", foreign);
}

/** The bytes that a file stands for. Only a UF2 file can be for several chips. */
export function memoriesOf({ format, bytes }: Contents): Memory[] {
  if (format === "ELF") return [{ segments: decodeElf(bytes).segments }];
  if (format === "UF2") {
    const parts = decodeUf2(bytes);
    if (parts.length === 0) throw coded("EINVAL", "the UF2 file holds nothing for flash");
    return parts.map((part) => ({ segments: part.segments, family: part.family, loss: lossIn(part, parts) }));
  }
  if (format !== "Intel HEX") return [{ segments: [{ address: 0, bytes }] }];
  if (bytes.length > MAX_TEXT)
    throw coded("EFBIG", `it is over ${formatSize(MAX_TEXT)}, which is too long for Intel HEX`);
  const text = textOf(bytes) ?? bytes.toString("latin1").replace(/[\0\xfe\xff]+/g, "");
  return [{ segments: decodeIntelHex(text) }];
}
