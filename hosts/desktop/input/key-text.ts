// Undoes what happens to a key on its way through a CI secret, a configuration file or a shell.
import { createPrivateKey, createPublicKey, type JsonWebKey } from "node:crypto";
import { coded } from "../../../src/base/errors.js";
import { textOf } from "./text.js";

/** How much text is searched, and how many layers of Base64 are taken off. */
const MAX_TEXT = 1024 * 1024;
const MAX_LAYERS = 2;
/** How many runs of Base64 in one text are tried. */
const MAX_RUNS = 8;

const ARMOUR = /-{4,5} ?BEGIN\s{0,64}([A-Z\d\s]{1,60}?) ?-{4,5}((?:[^-]|-(?!---)){0,16384})-{4,5} ?END/g;
/** A P-256 public key in DER, which is what `keygen` prints in hexadecimal. */
const PUBLIC_HEX = /3059301306072a8648ce3d020106082a8648ce3d03010703420004[\da-f]{128}/g;

function armour(label: string, base64: string): string {
  return `-----BEGIN ${label}-----\n${base64.replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
}

/** What the first of these gives that does not throw. */
function firstOf(attempts: (() => string | Buffer)[]): string | undefined {
  for (const attempt of attempts) {
    try {
      return attempt().toString();
    } catch {
      // It is in another form.
    }
  }
  return undefined;
}

const PRIVATE = { type: "pkcs8", format: "pem" } as const;
const PUBLIC = { type: "spki", format: "pem" } as const;

function fromDer(key: Buffer): string | undefined {
  if (key[0] !== 0x30) return undefined;
  return firstOf([
    () => createPrivateKey({ key, format: "der", type: "pkcs8" }).export(PRIVATE),
    () => createPrivateKey({ key, format: "der", type: "sec1" }).export(PRIVATE),
    () => createPublicKey({ key, format: "der", type: "spki" }).export(PUBLIC),
  ]);
}

function fromJwk(text: string): string | undefined {
  const input = (): { key: JsonWebKey; format: "jwk" } => ({ key: JSON.parse(text) as JsonWebKey, format: "jwk" });
  return firstOf([() => createPrivateKey(input()).export(PRIVATE), () => createPublicKey(input()).export(PUBLIC)]);
}

function fromHex(text: string): string | undefined {
  const digits = text.toLowerCase().replace(/0x|[\s:,"'`]/g, "");
  if (/^[\da-f]+$/.test(digits) && !digits.startsWith("3059")) return fromDer(Buffer.from(digits, "hex"));
  const [key, other] = new Set(digits.match(PUBLIC_HEX));
  if (other) throw coded("EINVAL", "it holds several keys; give each by itself");
  return key && armour("PUBLIC KEY", Buffer.from(key, "hex").toString("base64"));
}

function fromBase64(text: string, layers: number): string | undefined {
  // It may be the whole text, or follow a name as in KEY=value, on one line or several.
  const runs = text.match(/[\w+/-]{40,}(?:\s+[\w+/-]+)*/g) ?? [];
  for (const run of [text, ...runs.slice(0, MAX_RUNS)]) {
    const pem = fromBytes(Buffer.from(run.replace(/[^\w+/-]/g, ""), "base64"), layers + 1);
    if (pem) return pem;
  }
  return undefined;
}

function fromText(original: string, layers: number): string | undefined {
  // JSON, YAML and shells escape line ends, some of them twice, and URLs have their own way.
  const text = original
    .slice(0, MAX_TEXT)
    .replace(/\\{1,4}[nrt]|`[nr]|&#1[03];/g, "\n")
    .replace(/\\u00([\da-f]{2})|%([\da-f]{2})/gi, (_, a?: string, b?: string) =>
      Buffer.from(a ?? b ?? "", "hex").toString(),
    )
    .replaceAll("\\", "");
  const blocks = [...text.matchAll(ARMOUR)].map(([, label, body]) => {
    // A password's headers must stay in sight. Source code joins its lines with a plus sign.
    const base64 = body.replace(/["']\s{0,64}\+\s{0,64}["']|[^A-Za-z\d+/=]/g, "");
    // Whatever took the line ends out may have taken the spaces too.
    const words = label.replace(/PRIVATE|PUBLIC|KEY|PARAMETERS/g, " $&").trim();
    return armour(body.includes("ENCRYPTED") ? "ENCRYPTED PRIVATE KEY" : words.replace(/\s+/g, " "), base64);
  });
  if (blocks.length > 0) return blocks.join("");
  return fromJwk(text) ?? fromHex(text) ?? (layers < MAX_LAYERS ? fromBase64(text, layers) : undefined);
}

function fromBytes(bytes: Buffer, layers: number): string | undefined {
  return fromDer(bytes) ?? fromText(textOf(bytes.subarray(0, MAX_TEXT)) ?? "", layers);
}

/** The key in a file or a text as clean PEM, or `undefined` if none is found. The PEM may still be damaged. */
export function pemOf(key: Buffer | string): string | undefined {
  return fromBytes(Buffer.from(key), 0);
}
