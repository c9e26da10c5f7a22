import { type ByteBuffer, bytesOf } from "../base/bytes.js";
import { coded } from "../base/errors.js";
import { copy, findOther, toHex } from "../base/kernels/index.js";
import { lowerCase } from "../base/lower-case.js";

/** One run of SHA-256. */
export interface Hash {
  update(bytes: Uint8Array): void;
  /** Ends the run and returns its 32 bytes. It is called once. */
  digest(): Uint8Array;
  /**
   * Whether the bytes were signed with ECDSA P-256. It is called at most once, after `digest`.
   * `point` is the key's x and y, and `signature` is r and s, both known to be in range; each number has 32 bytes.
   */
  verify(point: Uint8Array, signature: Uint8Array): boolean;
}

/** The host's cryptography. `spi-nor/host` has one for each board and for Node. */
export interface Verifier {
  createHash(): Hash;
}

/** A P-256 public key in DER, as bytes or in hexadecimal. `spi-nor ota pubkey` prints it. */
export type PublicKey = string | ByteBuffer;

/** The DER of every such key, up to its x and y. */
const KEY_PREFIX = "3059301306072a8648ce3d020106082a8648ce3d03010703420004";
const KEY_LENGTH = 91;
const CURVE_ORDER = "ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551";

export const hexOf = (bytes: Uint8Array): string => toHex(bytes, 0, bytes.length);

export function sha256(verifier: Verifier, bytes: Uint8Array): Uint8Array {
  const hash = verifier.createHash();
  hash.update(bytes);
  return hash.digest();
}

/** Gives nothing unless `text` is the hexadecimal of a key's length. */
function keyFromHex(text: string): Uint8Array | undefined {
  const padded = `${text}00`;
  const view = new DataView(new ArrayBuffer(KEY_LENGTH + 1));
  // Four bytes at a time, because each turn is slow on a board.
  for (let at = 0; at < KEY_LENGTH; at += 4) view.setUint32(at, parseInt(padded.slice(2 * at, 2 * at + 8), 16));
  const bytes = new Uint8Array(view.buffer, 0, KEY_LENGTH);
  const decoded = hexOf(bytes);
  return decoded === text || decoded === lowerCase(text) ? bytes : undefined;
}

/** Whether y² = x³ − 3x + b, which no key with a wrong digit satisfies. The SDK does not check it. */
function isOnCurve(point: string): boolean {
  const x = BigInt(`0x${point.slice(0, 64)}`);
  const y = BigInt(`0x${point.slice(64)}`);
  const b = 0x5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604bn;
  const p = 0xffffffff00000001000000000000000000000000ffffffffffffffffffffffffn;
  return ((x * x - 3n) * x + b) % p === (y * y) % p;
}

/** The DER bytes of a key. */
export function decodeKey(key: PublicKey): Uint8Array {
  const bytes = typeof key === "string" ? keyFromHex(key) : key?.byteLength ? bytesOf(key) : undefined;
  const text = bytes?.length === KEY_LENGTH ? hexOf(bytes) : "";
  if (bytes && text.startsWith(KEY_PREFIX) && isOnCurve(text.slice(KEY_PREFIX.length))) return bytes;
  throw coded("EINVAL", `a key must be a P-256 public key as "spi-nor ota pubkey" prints it`, TypeError);
}

/** Turns a DER signature into r and s. It gives nothing unless both lie in 1…n−1, which not every verifier checks. */
function decodeSignature(der: Uint8Array): Uint8Array | undefined {
  const end = 2 + der[1];
  // imgtool can pad a signature with zeros.
  if (der[0] !== 0x30 || !(end <= der.length) || findOther(0, der, end, der.length - end) >= 0) return undefined;
  const numbers = new Uint8Array(64);
  let at = 2;
  for (let to = 32; to <= 64; to += 32) {
    const next = at + 2 + der[at + 1];
    if (der[at] !== 0x02 || !(next <= end) || der[at + 2] & 0x80) return undefined;
    at += der[at + 2] === 0 && der[at + 3] & 0x80 ? 3 : 2;
    const length = next - at;
    if (length < 1 || length > 32 || der[at] === 0) return undefined;
    copy(numbers, to - length, der, at, length);
    if (toHex(numbers, to - 32, 32) >= CURVE_ORDER) return undefined;
    at = next;
  }
  return at === end ? numbers : undefined;
}

/** Throws unless `der` is the signature, by `key`, of what `hash` has digested. */
export function checkSignature(hash: Hash, key: Uint8Array, der: Uint8Array): void {
  const signature = decodeSignature(der);
  if (signature && hash.verify(key.subarray(KEY_LENGTH - 64), signature) === true) return;
  throw coded("ESIGNATURE", "the image's signature is not valid");
}
