import { createHash, createPublicKey, createVerify } from "node:crypto";
import { bytesOf } from "../../../src/base/bytes.js";
import { coded } from "../../../src/base/errors.js";
import type { Hash, Verifier } from "../../../src/ota/index.js";

/** Node's SHA-256 and ECDSA. */
export const verifier: Verifier = Object.freeze({
  createHash(): Hash {
    const sha256 = createHash("sha256");
    // Node cannot check a signature against a ready digest, so the bytes go both to a hash and to a verifier.
    const ecdsa = createVerify("sha256");
    return {
      update(piece) {
        const bytes = typeof piece === "string" ? piece : bytesOf(piece);
        sha256.update(bytes);
        ecdsa.update(bytes);
      },
      digest: () => new Uint8Array(sha256.digest()),
      verify(point, signature) {
        if (!(point instanceof Uint8Array && point.length === 64 && signature instanceof Uint8Array)) {
          throw coded(
            "EINVAL",
            "verify takes a key's x and y, and then r and s, as two Uint8Arrays of 64 bytes",
            TypeError,
          );
        }
        const [x, y] = [0, 32].map((at) => Buffer.from(point.subarray(at, at + 32)).toString("base64url"));
        const key = createPublicKey({ key: { kty: "EC", crv: "P-256", x, y }, format: "jwk" });
        return ecdsa.verify({ key, dsaEncoding: "ieee-p1363" }, signature);
      },
    };
  },
});
