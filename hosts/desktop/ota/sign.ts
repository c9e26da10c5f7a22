// The desktop's side of updates: keys, signing, and stand-ins for a board's verifier and installer.
// This folder uses Node's cryptography, and takes the image format from src/ota. Read this file first.
import { createHash, sign } from "node:crypto";
import { type ByteBuffer, bytesOf } from "../../../src/base/bytes.js";
import { checkInteger, coded } from "../../../src/base/errors.js";
import { checkOptions } from "../../../src/ota/arguments.js";
import { checkBoard, HEADER_LENGTH, IMAGE_MAGIC, PLAIN_MAGIC, PROTECTED_MAGIC, TLV } from "../../../src/ota/image.js";
import { setVersion } from "../../../src/ota/version.js";
import { holdsSecret } from "./key-guard.js";
import { privateKeyOf, publicKeyOf } from "./keys.js";

/** What `signImage` takes. */
export interface SignOptions {
  /** A private key in PEM. */
  readonly key: string;
  readonly version: string;
  readonly securityCounter?: number | undefined;
  /** The kind of board, as the updater's `board` option has it. */
  readonly board?: string | undefined;
}

const sha256 = (bytes: Uint8Array): Buffer => createHash("sha256").update(bytes).digest();

function pair(first: number, second: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt16LE(first, 0);
  bytes.writeUInt16LE(second, 2);
  return bytes;
}

function area(magic: number, tlvs: [number, Uint8Array][]): Buffer {
  const body = Buffer.concat(tlvs.flatMap(([type, value]) => [pair(type, value.length), value]));
  return tlvs.length > 0 ? Buffer.concat([pair(magic, 4 + body.length), body]) : body;
}

function protectedArea({ securityCounter, board }: SignOptions): Buffer {
  const tlvs: [number, Uint8Array][] = [];
  if (securityCounter !== undefined) {
    checkInteger("the security counter", securityCounter, 0, 0xffffffff);
    tlvs.push([TLV.securityCounter, pair(securityCounter & 0xffff, securityCounter >>> 16)]);
  }
  if (board !== undefined) {
    checkBoard(board);
    tlvs.push([TLV.board, Buffer.from(board)]);
  }
  return area(PROTECTED_MAGIC, tlvs);
}

/** Wraps firmware in a signed MCUboot image. */
export function signImage(firmware: ByteBuffer, options: SignOptions): Uint8Array {
  const body = bytesOf(firmware);
  checkOptions("signImage", options, "{ key, version }");
  if (body.length === 0) throw coded("EINVAL", "the firmware is empty", RangeError);
  const privateKey = privateKeyOf(options.key);
  if (holdsSecret(Buffer.from(body.buffer, body.byteOffset, body.length), privateKey)) {
    const cure = `build it with only the public half, which "spi-nor ota pubkey" prints`;
    throw coded("EINVAL", `the firmware holds the signing key, and an image is public; ${cure}`);
  }
  const protectedTlvs = protectedArea(options);
  const header = new DataView(new ArrayBuffer(HEADER_LENGTH));
  header.setUint32(0, IMAGE_MAGIC, true);
  header.setUint16(8, HEADER_LENGTH, true);
  header.setUint16(10, protectedTlvs.length, true);
  header.setUint32(12, body.length, true);
  setVersion(header, 20, options.version);
  const signed = Buffer.concat([bytesOf(header), body, protectedTlvs]);
  const plainTlvs = area(PLAIN_MAGIC, [
    [TLV.sha256, sha256(signed)],
    [TLV.keyHash, sha256(Buffer.from(publicKeyOf(options.key), "hex"))],
    [TLV.ecdsa, sign("sha256", signed, privateKey)],
  ]);
  return new Uint8Array(Buffer.concat([signed, plainTlvs]));
}
