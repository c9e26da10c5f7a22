// Keeps the commands from overwriting a private key, or putting one where the world can read it.
import type { KeyObject } from "node:crypto";
import { statSync } from "node:fs";
import { coded, codeOf } from "../../../src/base/errors.js";
import { IMAGE_MAGIC } from "../../../src/ota/image.js";
import { startsAsVolume } from "../input/contents.js";
import { pemOf } from "../input/key-text.js";
import { readInput } from "../input/read.js";
import { binaryFormOf, textFormOf } from "./key-forms.js";

/** A larger file is searched only for the signing key, and not for keys in general. */
export const MAX_KEY_FILE = 16 * 1024 * 1024;
/** Text may have this many stray bytes, such as a byte-order mark. Firmware has thousands. */
const MAX_STRAY_BYTES = 8;

/** A file's ASCII, whether it is in UTF-8, UTF-16 or UTF-32. */
function asciiOf(file: Buffer): string {
  return file.toString("latin1").replaceAll("\0", "");
}

function isText(file: Buffer): boolean {
  if (["fffe", "feff"].includes(file.toString("hex", 0, 2))) return true;
  let stray = 0;
  for (let at = 0, zeros = 0; at < file.length && stray <= MAX_STRAY_BYTES; at++) {
    const byte = file[at];
    zeros = byte === 0 ? zeros + 1 : 0;
    if (byte === 0 ? zeros > 3 : byte === 0xff || byte < 9 || (byte > 13 && byte < 32 && byte !== 27)) stray++;
  }
  return stray <= MAX_STRAY_BYTES;
}

/** Whatever `--key` would take for a private key is one, however it was escaped or wrapped. */
function writtenFormOf(file: Buffer): string | undefined {
  try {
    return textFormOf(asciiOf(file)) ?? textFormOf(pemOf(file) ?? "");
  } catch (error) {
    // It has several public keys.
    if (codeOf(error) === "EINVAL") return undefined;
    throw error;
  }
}

/** The form of the private key in a file that is a key file, and not firmware that carries a key of its own. */
export function keyFileFormOf(file: Buffer): string | undefined {
  if (file.length > MAX_KEY_FILE) return undefined;
  const isKeyFirst = asciiOf(file.subarray(0, 256)).includes("-----BEGIN ");
  return binaryFormOf(file) ?? (isKeyFirst || isText(file) ? writtenFormOf(file) : undefined);
}

/** Whether a file is text that starts with PEM of any kind, such as a public key or a certificate. */
export function isPem(file: Buffer): boolean {
  return asciiOf(file.subarray(0, 512)).includes("-----BEGIN ") && isText(file);
}

/** Whether `bytes` give `key` away: its secret number as bytes in either order, in hexadecimal or in Base64. */
export function holdsSecret(bytes: Buffer, key: KeyObject): boolean {
  // Some forms drop leading zeros.
  const secret = Buffer.from(key.export({ format: "jwk" }).d as string, "base64url").subarray(3);
  if (bytes.includes(secret) || bytes.includes(Buffer.from(secret).reverse())) return true;
  const text = bytes.toString("latin1").replace(/\\\0?[nr]|[^\w+/\\-]+|\\/g, "");
  if (text.toLowerCase().replaceAll("0x", "").replaceAll("x", "").includes(secret.toString("hex"))) return true;
  // Base64 spells the same bytes in three ways, by where they start.
  const spellings = [0, 1, 2].map((from) => secret.subarray(from, from + 27));
  return spellings.some((part) => text.includes(part.toString("base64")) || text.includes(part.toString("base64url")));
}

/** What writing to `path` would replace, unless that is no file or too large for a key's. */
export function contentsAt(path: string | Buffer): Buffer | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  // As bytes, a file that is called "-" is not taken for standard input.
  return stats?.isFile() && stats.size <= MAX_KEY_FILE
    ? readInput(Buffer.from(path), MAX_KEY_FILE, "a key")
    : undefined;
}

/**
 * Throws `EEXIST` if writing to `path` would destroy a private key, following links. An update image or a littlefs
 * volume may be replaced, since any key in it is a copy. `signingKey` is known in more forms than other keys are.
 */
export function checkHoldsNoKey(path: string | Buffer, signingKey?: KeyObject): void {
  const file = contentsAt(path);
  if (!file || startsAsVolume(file) || (file.length >= 16 && file.readUInt32LE(0) === IMAGE_MAGIC)) return;
  const form =
    binaryFormOf(file) ?? writtenFormOf(file) ?? (signingKey && holdsSecret(file, signingKey) && "the signing key");
  if (!form) return;
  throw coded(
    "EEXIST",
    `that would overwrite ${path.toString()}, which holds a private key (${form}); choose another name`,
  );
}
