// MCUboot's image format: a header, the firmware, protected TLVs that the signature covers, and plain TLVs.
import { hex } from "../base/bytes.js";
import { coded } from "../base/errors.js";
import { toHex } from "../base/kernels/index.js";
import { getVersion } from "./version.js";

export const IMAGE_MAGIC = 0x96f3b83d;
export const HEADER_LENGTH = 32;
export const PROTECTED_MAGIC = 0x6908;
export const PLAIN_MAGIC = 0x6907;

/** The TLV types that mean something here. `board` lies in the range that MCUboot leaves to vendors. */
export const TLV = Object.freeze({
  keyHash: 0x01,
  publicKey: 0x02,
  sha256: 0x10,
  ecdsa: 0x22,
  securityCounter: 0x50,
  classId: 0x75,
  board: 0xb0a0,
});

/** Each TLV area is read into memory whole. */
const MAX_AREA_LENGTH = 2048;
const MAX_TLVS = 32;
const MAX_BOARD_LENGTH = 64;

/** Bytes that can be read anywhere. */
export interface Source {
  readonly size: number;
  /** Fills `buffer` from `position`. */
  read(buffer: Uint8Array, position: number): void;
}

/** What an image says of itself. */
export interface ImageInfo {
  readonly version: string;
  /** 0 if the image has none. */
  readonly securityCounter: number;
  /** The kind of board that the image is for, if it names one. */
  readonly board: string | undefined;
  /** The length of the firmware, without header and TLVs. */
  readonly firmwareSize: number;
}

export interface Header {
  readonly bytes: Uint8Array;
  readonly version: string;
  readonly flags: number;
  readonly firmwareOffset: number;
  readonly firmwareSize: number;
  readonly protectedLength: number;
  /** Where the signed bytes end and the plain TLVs start. */
  readonly signedLength: number;
}

export interface Tlv {
  readonly type: number;
  readonly value: Uint8Array;
}

export interface Image {
  readonly header: Header;
  readonly info: ImageInfo;
  readonly protectedBytes: Uint8Array;
  readonly protectedTlvs: readonly Tlv[];
  readonly plainTlvs: readonly Tlv[];
}

export const malformed = (what: string): Error => coded("EIMAGE", `the image is malformed: ${what}`);

export const unsupported = (what: string): Error => coded("ENOTSUP", `the image ${what}, which is not supported`);

export const truncated = (size: number, needed: number): Error =>
  coded("ETRUNCATED", `the image is cut short: it ends after ${size} bytes and needs at least ${needed}`);

function readBytes(source: Source, position: number, length: number): Uint8Array {
  if (position + length > source.size) throw truncated(source.size, position + length);
  const bytes = new Uint8Array(length);
  source.read(bytes, position);
  return bytes;
}

/** Decodes an image's first 32 bytes, which must start their buffer. */
export function parseHeader(bytes: Uint8Array): Header {
  const view = new DataView(bytes.buffer);
  if (view.getUint32(0) === IMAGE_MAGIC) throw unsupported("is big-endian");
  if (view.getUint32(0, true) !== IMAGE_MAGIC) {
    throw coded("EIMAGE", `this is not an MCUboot image; make one with "spi-nor ota sign"`);
  }
  const firmwareOffset = view.getUint16(8, true);
  const protectedLength = view.getUint16(10, true);
  const firmwareSize = view.getUint32(12, true);
  if (firmwareOffset < HEADER_LENGTH || firmwareSize === 0) throw malformed("its header or its firmware is too short");
  return {
    bytes,
    version: getVersion(view, 20),
    flags: view.getUint32(16, true),
    firmwareOffset,
    firmwareSize,
    protectedLength,
    signedLength: firmwareOffset + firmwareSize + protectedLength,
  };
}

/** Every flag asks for something that no installer here does. */
export function checkFlags({ flags }: Header): void {
  if (flags & 0x00c) throw unsupported("is encrypted");
  if (flags & 0xe00) throw unsupported("is compressed");
  if (flags & 0x010) throw unsupported("is not bootable");
  if (flags & 0x020) throw unsupported("loads into RAM");
  if (flags & 0x100) throw unsupported("has a fixed ROM address");
  if (flags) throw unsupported(`has the flags ${hex(flags)}h`);
}

function readArea(source: Source, position: number, magic: number): Uint8Array {
  const start = readBytes(source, position, 4);
  const length = start[2] | (start[3] << 8);
  if ((start[0] | (start[1] << 8)) !== magic || length < 4) throw malformed(`no TLVs start at byte ${position}`);
  if (length > MAX_AREA_LENGTH) throw unsupported(`has over ${MAX_AREA_LENGTH} bytes of TLVs`);
  return readBytes(source, position, length);
}

function splitArea(area: Uint8Array): Tlv[] {
  const view = new DataView(area.buffer);
  const tlvs: Tlv[] = [];
  for (let at = 4, end; at < area.length; at = end) {
    end = at + 4 > area.length ? Infinity : at + 4 + view.getUint16(at + 2, true);
    if (end > area.length) throw malformed("a TLV runs past the end of its area");
    if (tlvs.length === MAX_TLVS) throw unsupported(`has over ${MAX_TLVS} TLVs`);
    tlvs.push({ type: view.getUint16(at, true), value: area.subarray(at + 4, end) });
  }
  return tlvs;
}

/** The value of the one TLV of a type, if there is any. */
export function findTlv(tlvs: readonly Tlv[], type: number, min: number, max = min): Uint8Array | undefined {
  const found = tlvs.filter((tlv) => tlv.type === type);
  const value = found[0]?.value;
  if (!value || (found.length === 1 && value.length >= min && value.length <= max)) return value;
  throw malformed(`TLV ${hex(type)}h is repeated or has the wrong length`);
}

/** Refuses a board's name that an image cannot carry. */
export function checkBoard(name: string): void {
  const fits = typeof name === "string" && name !== "" && name.length <= MAX_BOARD_LENGTH;
  if (fits && [...name].every((character) => character >= " " && character <= "~")) return;
  throw coded("EINVAL", `a board's name must be 1 to ${MAX_BOARD_LENGTH} ASCII characters`, TypeError);
}

function boardOf(tlvs: readonly Tlv[]): string | undefined {
  const name = findTlv(tlvs, TLV.board, 1, MAX_BOARD_LENGTH);
  if (name) return String.fromCharCode(...name);
  const id = findTlv(tlvs, TLV.classId, 16);
  return id && [toHex(id, 0, 4), toHex(id, 4, 2), toHex(id, 6, 2), toHex(id, 8, 2), toHex(id, 10, 6)].join("-");
}

/** Decodes an image, trusting none of it. Bytes after its end, such as padding, are ignored. */
export function parseImage(source: Source): Image {
  const header = parseHeader(readBytes(source, 0, HEADER_LENGTH));
  const { version, firmwareSize, protectedLength, signedLength } = header;
  const protectedBytes = protectedLength
    ? readArea(source, signedLength - protectedLength, PROTECTED_MAGIC)
    : new Uint8Array(0);
  if (protectedBytes.length !== protectedLength) throw malformed("its header and its protected TLVs disagree");
  const protectedTlvs = splitArea(protectedBytes);
  const plainTlvs = splitArea(readArea(source, signedLength, PLAIN_MAGIC));
  const counter = findTlv(protectedTlvs, TLV.securityCounter, 4);
  const securityCounter = counter ? new DataView(counter.buffer).getUint32(counter.byteOffset, true) : 0;
  const info = Object.freeze({ version, securityCounter, board: boardOf(protectedTlvs), firmwareSize });
  return { header, info, protectedBytes, protectedTlvs, plainTlvs };
}
