import { createECDH, createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { coded } from "../../../src/base/errors.js";
import { pemOf } from "../input/key-text.js";

/** A new P-256 private key in PEM, as `imgtool keygen -t ecdsa-p256` writes it. */
export function generateKey(): string {
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return privateKey.export({ type: "pkcs8", format: "pem" }) as string;
}

function attempt(create: (pem: string) => KeyObject, pem: string | undefined): KeyObject | undefined {
  try {
    return pem === undefined ? undefined : create(pem);
  } catch {
    return undefined;
  }
}

/** A private key's file also holds its public half. If a wrong letter parts the two, no device accepts what it signs. */
function checkHalves(key: KeyObject): void {
  const { d = "", x = "", y = "" } = key.export({ format: "jwk" });
  const [secret, ...point] = [d, x, y].map((number) => Buffer.from(number, "base64url"));
  const pair = createECDH("prime256v1");
  pair.setPrivateKey(secret);
  if (!pair.getPublicKey().subarray(1).equals(Buffer.concat(point))) throw new Error();
}

function load(create: (pem: string) => KeyObject, given: string | Buffer, kind: string): KeyObject {
  const isText = typeof given === "string" || Buffer.isBuffer(given);
  const checkNoPassword = (pem: string | Buffer | undefined): void => {
    if (!isText || !pem?.includes("ENCRYPTED")) return;
    throw coded("ENOTSUP", `the key has a password; remove it with "openssl pkey", or sign with imgtool`);
  };
  checkNoPassword(given);
  let pem = given as string | undefined;
  let key = attempt(create, pem);
  if (!key && isText) {
    checkNoPassword((pem = pemOf(given)));
    key = attempt(create, pem);
  }
  if (!key) {
    // That is what a CI secret that is not set gives.
    if (isText && given.length < 1024 && given.toString().trim() === "") throw coded("EINVAL", "the key is empty");
    const found = attempt(createPublicKey, pem) ? "it is only the public half" : isText && pem && "it is damaged";
    throw coded("EINVAL", `the key is not a ${kind} in PEM; ${found || "give the text of its file"}`);
  }
  const type = key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType;
  if (type !== "prime256v1") throw coded("ENOTSUP", `the key is ${type}, and only ECDSA P-256 is supported`);
  const secret = attempt(createPrivateKey, pem);
  try {
    if (secret?.asymmetricKeyDetails?.namedCurve === type) checkHalves(secret);
  } catch {
    throw coded("EINVAL", "the key is damaged: its private and public halves do not belong together");
  }
  return key;
}

export function privateKeyOf(pem: string | Buffer): KeyObject {
  return load(createPrivateKey, pem, "private key");
}

/** The public half of either half of a PEM key, in the form that the updater's `keys` option takes. */
export function publicKeyOf(pem: string): string {
  return publicKeyIn(pem);
}

/** The same for a file's bytes. */
export function publicKeyIn(pem: string | Buffer): string {
  // Going through JWK gives both coordinates, even if the PEM holds only a compressed point.
  const key = load(createPublicKey, pem, "private or public key").export({ format: "jwk" });
  return createPublicKey({ key, format: "jwk" }).export({ type: "spki", format: "der" }).toString("hex");
}
