// Knows a private key by its structure, whatever its algorithm. docs/command-line.md lists the forms and the limits.

/** How many elements of one DER sequence are read. An RSA key has the most, with 9. */
const MAX_ELEMENTS = 16;
/** How much text after a BEGIN line is read. A 16,384-bit RSA key takes 13 KB. */
const MAX_ARMOUR = 65536;

/** The outlines of the DER forms. `outlineOf` explains them. */
const DER_FORMS: readonly [string, RegExp][] = [
  ["PKCS #8", /^[01] \(oid[^ ]* ?.*?\) bytes/],
  ["SEC 1", /^1 bytes( tagged)*$/],
  ["PKCS #1", /^[01]( (number|\d)){8}/],
  ["DSA", /^0( number){5}$/],
  ["encrypted PKCS #8", /^\(oid-pkcs.*\) bytes$/],
  ["PKCS #12", /^3 \(oid-pkcs tagged/],
];

interface Element {
  readonly tag: number;
  readonly body: Buffer;
}

/** The DER elements with which `bytes` start. One of indefinite length, as PKCS #12 allows, takes all the rest. */
function elementsOf(bytes: Buffer): Element[] {
  const elements: Element[] = [];
  for (let at = 0; at + 2 <= bytes.length && elements.length < MAX_ELEMENTS;) {
    const first = bytes[at + 1];
    const start = at + 2 + Math.max(0, first - 0x80);
    if (first > 0x84 || start > bytes.length) break;
    const length = first < 0x80 ? first : first > 0x80 ? bytes.readUIntBE(at + 2, first - 0x80) : bytes.length - start;
    if (start + length > bytes.length) break;
    elements.push({ tag: bytes[at], body: bytes.subarray(start, start + length) });
    at = start + length;
  }
  return elements;
}

/** A word for each element of a sequence, such as `0 (oid oid) bytes`. */
function outlineOf(sequence: Buffer, depth = 1): string {
  const words = elementsOf(sequence).map(({ tag, body }) => {
    if (tag === 0x02) return body.length === 1 && body[0] < 10 ? `${body[0]}` : "number";
    if (tag === 0x04) return body.length >= 16 ? "bytes" : "other";
    if (tag === 0x06) return body.toString("hex", 0, 7) === "2a864886f70d01" ? "oid-pkcs" : "oid";
    if (tag === 0x30 && depth > 0) return `(${outlineOf(body, depth - 1)})`;
    return tag >> 4 === 0xa ? "tagged" : "other";
  });
  return words.join(" ");
}

/** A secret-key packet of version 4, and then the packet of its user's name. */
function isOpenPgp(bytes: Buffer): boolean {
  if (bytes.length < 64) return false;
  const [tag, first, second] = bytes;
  const wide = tag === 0x95 || (tag === 0xc5 && first >= 192);
  const start = wide ? 3 : 2;
  const length = !wide ? first : tag === 0x95 ? first * 256 + second : (first - 192) * 256 + second + 192;
  return [0x94, 0x95, 0xc5].includes(tag) && bytes[start] === 4 && [0xb4, 0xcd].includes(bytes[start + length]);
}

/** The form of the binary key with which `bytes` start. Parameters or certificates may come before it. */
export function binaryFormOf(bytes: Buffer): string | undefined {
  if (bytes.toString("latin1", 0, 15) === "openssh-key-v1\0") return "OpenSSH";
  if (/^(feedfeed|cececece)0000000[12]/.test(bytes.toString("hex", 0, 8))) return "Java key store";
  if (isOpenPgp(bytes)) return "OpenPGP";
  for (const { tag, body } of elementsOf(bytes)) {
    if (tag === 0x06) continue;
    if (tag !== 0x30) break;
    const outline = outlineOf(body);
    const form = DER_FORMS.find(([, pattern]) => pattern.test(outline));
    if (form) return form[0];
  }
  return undefined;
}

function fromBase64(text: string): Buffer {
  return Buffer.from(text.slice(0, MAX_ARMOUR).replace(/[^\w+/-]/g, ""), "base64");
}

/** A BEGIN line alone is no key: every TLS library holds several. */
function armouredFormOf(text: string): string | undefined {
  for (const { 0: line, 1: label, index } of text.matchAll(/----[- ]BEGIN ?([A-Z\d #]{1,60})----/g)) {
    const start = index + line.length;
    const next = text.indexOf("----", start);
    const body = text.slice(start, Math.min(start + MAX_ARMOUR, next < 0 ? Infinity : next)).replace(/^-/, "");
    // Under a password, or cut short, the body has no structure to go by.
    const opaque = /PRIVATE|SECRET/.test(label) && /^[\s -~]{0,400}?\s[A-Za-z\d+/]{40}/.test(body);
    if (opaque || binaryFormOf(fromBase64(body))) return "PEM";
  }
  return undefined;
}

function isJwk(object: string): boolean {
  return /\bkty\\?["']?\s*:/.test(object) && /\b(d|k|priv)\\?["']?\s*:\s*\\?["'][\w-]{16}/.test(object);
}

/** The form of a key that is written out anywhere in `text`. */
export function textFormOf(text: string): string | undefined {
  // JSON and source code escape their line ends.
  const lines = text.replace(/\\[nr]/g, "\n").replaceAll("\\/", "/");
  const armoured = armouredFormOf(lines);
  if (armoured) return armoured;
  for (const [object] of lines.matchAll(/\{[^{}]*\}/g)) if (isJwk(object)) return "JWK";
  if (/^Private-Lines: \d+\s+[A-Za-z\d+/]{40}/m.test(lines)) return "PuTTY";
  if (/^(priv|privateExponent):\s+([\da-f]{2}:){14}/m.test(lines)) return "OpenSSL's text";
  const start = lines.slice(0, MAX_ARMOUR);
  if (binaryFormOf(Buffer.from(start.replace(/0x|[^\da-f]/gi, ""), "hex"))) return "hexadecimal";
  // A key without its BEGIN line may be the whole file, or one value in it.
  for (const run of [start, ...(start.match(/[A-Za-z\d+/]{64,}/g) ?? [])]) {
    const bytes = fromBase64(run);
    if (binaryFormOf(bytes) ?? armouredFormOf(bytes.toString("latin1"))) return "Base64";
  }
  return undefined;
}
