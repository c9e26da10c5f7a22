import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { coded } from "../../../src/base/errors.js";

/** A new P-256 private key in PEM, as `imgtool keygen -t ecdsa-p256` writes it. */
export function generateKey(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return privateKey.export({ type: "pkcs8", format: "pem" }) as string;
}

function load(create: (pem: string) => KeyObject, pem: string, kind: string): KeyObject {
  if ((typeof pem === "string" || Buffer.isBuffer(pem)) && pem.includes("ENCRYPTED")) {
    throw coded("ENOTSUP", `the key has a password; remove it with "openssl pkey", or sign with imgtool`);
  }
  let key: KeyObject;
  try {
    key = create(pem);
  } catch {
    throw coded("EINVAL", `the key is not a ${kind} in PEM; give the text of its file`);
  }
  const type = key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType;
  if (type !== "prime256v1") throw coded("ENOTSUP", `the key is ${type}, and only ECDSA P-256 is supported`);
  return key;
}

export function privateKeyOf(pem: string): KeyObject {
  return load(createPrivateKey, pem, "private key");
}

/** The public half of either half of a PEM key, in the form that the updater's `keys` option takes. */
export function publicKeyOf(pem: string): string {
  // Going through JWK gives both coordinates, even if the PEM holds only a compressed point.
  const key = load(createPublicKey, pem, "private or public key").export({ format: "jwk" });
  return createPublicKey({ key, format: "jwk" }).export({ type: "spki", format: "der" }).toString("hex");
}
