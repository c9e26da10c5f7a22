import { describe, expect, test } from "vitest";
import { generateKey, publicKeyOf, verifier } from "../../hosts/desktop/modules/host.js";
import { compareVersions, normalVersion } from "../../src/ota/version.js";
import { Random } from "../../src/sim/random.js";
import { needsXs, runUnderXs } from "../xs/xs.js";
import { imageOf, keys, outcomeOf, randomBytes, verify } from "./support.js";

const FIRMWARE_LENGTH = 300;
const image = imageOf("1.2.3+4", { securityCounter: 7, board: "kettle" }, randomBytes(FIRMWARE_LENGTH));
const protectedAt = 32 + FIRMWARE_LENGTH;
const plainAt = protectedAt + 4 + 8 + 10;
const signatureAt = plainAt + 4 + 36 + 36 + 4;

const tlv = (type: number, value: ArrayLike<number>) =>
  Buffer.from([type & 0xff, type >> 8, value.length & 0xff, value.length >> 8, ...Array.from(value)]);
const hashTlv = image.subarray(plainAt + 4, plainAt + 40);
const keyTlv = image.subarray(plainAt + 40, plainAt + 76);
const signature = image.subarray(signatureAt);

/** The image with other plain TLVs, which anyone can make without the key. */
function withPlain(...tlvs: Uint8Array[]) {
  const body = Buffer.concat(tlvs);
  const start = Buffer.from([0x07, 0x69, (body.length + 4) & 0xff, (body.length + 4) >> 8]);
  return Buffer.concat([image.subarray(0, plainAt), start, body]);
}

function changed(at: number, bits: number) {
  const copy = image.slice();
  copy[at] ^= bits;
  return copy;
}

const codeFor = (bytes: Uint8Array, trust = {}) => outcomeOf(() => verify(bytes, trust));

test("a signed image gives its version, counter and board", async () => {
  const { info } = await verify(image);
  expect(info).toEqual({ version: "1.2.3+4", securityCounter: 7, board: "kettle", firmwareSize: FIRMWARE_LENGTH });
});

test("no change of one bit anywhere in an image is accepted", async () => {
  for (let at = 0; at < image.length; at++) {
    // A changed length or magic number breaks the structure before the hash can be taken.
    const isContent = (at >= 20 && at < protectedAt) || (at >= 4 && at < 8) || (at >= plainAt - 6 && at < plainAt);
    for (let bit = 0; bit < 8; bit++) {
      const code = await codeFor(changed(at, 1 << bit));
      if (isContent) expect(code, `byte ${at}`).toBe("EHASH");
      else if (at >= signatureAt) expect(code, `byte ${at}`).toBe("ESIGNATURE");
      else expect(["EIMAGE", "ETRUNCATED", "ENOTSUP", "EHASH", "EKEY", "EUNSIGNED"], `byte ${at}`).toContain(code);
    }
  }
});

test("a changed image with its hash put right has a bad signature", async () => {
  const forged = changed(100, 1);
  const hash = verifier.createHash();
  hash.update(forged.subarray(0, plainAt));
  forged.set(hash.digest(), plainAt + 8);
  expect(await codeFor(forged)).toBe("ESIGNATURE");
});

test("an image cut short anywhere is refused as truncated", async () => {
  for (let length = 0; length < image.length; length++) {
    expect(await codeFor(image.subarray(0, length))).toBe("ETRUNCATED");
  }
});

test("any trusted key will do, and no other", async () => {
  const other = publicKeyOf(generateKey());
  expect(await codeFor(image, { keys: [other] })).toBe("EKEY");
  expect(await codeFor(image, { keys: [other], allowUnsigned: true })).toBe("EKEY");
  expect(await codeFor(image, { keys: [other, keys[0].toUpperCase()] })).toBe("accepted");
  expect(await codeFor(image, { keys: [Buffer.from(keys[0], "hex")] })).toBe("accepted");
});

test.runIf(needsXs())("XS's arithmetic tells a key from one with a wrong digit", async () => {
  const good = Array.from({ length: 128 }, () => publicKeyOf(generateKey()));
  const bad = good.map((key, at) => key.slice(0, 54 + at) + (key[54 + at] === "0" ? 1 : 0) + key.slice(55 + at));
  const outcomes = await runUnderXs(new URL("keys-script.ts", import.meta.url), { input: [...good, ...bad] });
  expect(outcomes).toEqual([...good.map(() => "accepted"), ...bad.map(() => "EINVAL")]);
});

test("of several signatures, the one by a trusted key counts", async () => {
  const stranger = [tlv(0x01, randomBytes(32)), tlv(0x22, signature)];
  expect(await codeFor(withPlain(hashTlv, ...stranger, keyTlv, tlv(0x22, signature)))).toBe("accepted");
  expect(await codeFor(withPlain(hashTlv, keyTlv, ...stranger))).toBe("EKEY");
});

test("an image without its signature passes only if the application opts out", async () => {
  const stripped = withPlain(hashTlv);
  expect(await codeFor(stripped)).toBe("EUNSIGNED");
  expect(await codeFor(stripped, { allowUnsigned: "false" })).toBe("EUNSIGNED");
  expect(await codeFor(stripped, { allowUnsigned: true })).toBe("accepted");
  expect(await codeFor(withPlain(), { allowUnsigned: true })).toBe("EIMAGE");
});

test("a counter or a board outside the signature counts for nothing", async () => {
  const added = withPlain(tlv(0x50, [99, 0, 0, 0]), tlv(0xb0a0, [65]), hashTlv, keyTlv, tlv(0x22, signature));
  expect((await verify(added)).info).toMatchObject({ securityCounter: 7, board: "kettle" });
});

describe("with a verifier that accepts anything, as the SDK's may", () => {
  const order = "00ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551";
  const credulous = { createHash: () => ({ ...verifier.createHash(), verify: () => true }) };
  const element = (tag: number, bytes: Buffer) => Buffer.concat([Buffer.of(tag, bytes.length), bytes]);
  function signedWith(...numbers: string[]) {
    const der = element(0x30, Buffer.concat(numbers.map((number) => element(2, Buffer.from(number, "hex")))));
    return codeFor(withPlain(hashTlv, keyTlv, tlv(0x22, der)), { verifier: credulous });
  }

  test("r and s may be 1 or n − 1", async () => {
    expect(await signedWith("01", order.replace(/51$/, "50"))).toBe("accepted");
    expect(await signedWith(order.replace(/51$/, "50"), "01")).toBe("accepted");
  });

  test.each(["00", "", "0000", "0001", "80", order, `00${"ff".repeat(32)}`, `01${"00".repeat(32)}`])(
    'neither may be "%s"',
    async (number) => {
      expect(await signedWith(number, "01")).toBe("ESIGNATURE");
      expect(await signedWith("01", number)).toBe("ESIGNATURE");
    },
  );
});

test("too many or too long TLVs are refused", async () => {
  expect(await codeFor(withPlain(...Array(33).fill(tlv(0xa0, []))))).toBe("ENOTSUP");
  expect(await codeFor(withPlain(tlv(0xa0, new Uint8Array(3000))))).toBe("ENOTSUP");
});

test("a seeded fuzz ends only in the signed image or a coded error", async () => {
  const random = new Random(1);
  const outcomes = new Set();
  for (let round = 0; round < 20_000; round++) {
    let bytes = Buffer.from(image);
    for (let edits = 1 + random.below(4); edits > 0 && bytes.length > 4; edits--) {
      const at = random.pick([random.below(32), protectedAt + random.below(180)]) % (bytes.length - 3);
      const kind = random.below(8);
      if (kind < 3) bytes[at] = random.below(256);
      else if (kind < 5) bytes.writeUInt16LE(random.pick([0, 1, 3, 4, 5, 32, 0x22, 0x50, 0x7fff, 0xffff]), at);
      else if (kind < 6) bytes.writeUInt32LE(random.pick([0, 2 ** 31, 2 ** 32 - 1, 2 ** 32 - 32]), at);
      else bytes = Buffer.concat([bytes.subarray(0, at), bytes.subarray(Math.max(0, at + random.below(80) - 40))]);
    }
    const outcome = await codeFor(bytes);
    if (outcome === "accepted") expect(bytes.subarray(0, plainAt).equals(image.subarray(0, plainAt))).toBe(true);
    outcomes.add(outcome);
  }
  const codes = ["EHASH", "EIMAGE", "EKEY", "ENOTSUP", "ESIGNATURE", "ETRUNCATED", "EUNSIGNED", "accepted"];
  expect([...outcomes].sort()).toEqual(codes);
});

test("versions are ordered by number, with the build last", () => {
  const versions = ["0", "0.0.0+1", "0.0.9", "0.0.10", "0.9.65535+4294967295", "0.10", "9", "255.255.65535"];
  expect([...versions].reverse().sort(compareVersions)).toEqual(versions);
  expect(normalVersion("1.2+0")).toBe("1.2.0");
});

test.each(["", "v1", "1.", "01", "256", "1.256", "1.2.65536", "1.2.3.4", "1+2+3", "1.2.3-rc1", "1+", "1e1", " 1", 1])(
  "%j is not a version",
  async (version) => expect(await outcomeOf(() => normalVersion(version))).toBe("EINVAL"),
);
