// `spi-nor ota`: makes keys, and signs, verifies and inspects update images.
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { hex } from "../../../src/base/bytes.js";
import { codeOf, coded, messageOf } from "../../../src/base/errors.js";
import { hostClock } from "../../../src/base/host-clock.js";
import { checkBoard, type Image, parseImage, type Source, TLV } from "../../../src/ota/image.js";
import { Pacer } from "../../../src/ota/pacer.js";
import { decodeKey, hexOf } from "../../../src/ota/signature.js";
import { checkSupported, verifyImage } from "../../../src/ota/verify.js";
import { normalVersion } from "../../../src/ota/version.js";
import { type Command, parseCommandLine, usageError } from "../command.js";
import { firmwareOf } from "../ota/firmware-file.js";
import { textFormOf } from "../ota/key-forms.js";
import { checkHoldsNoKey, isPem, keyFileFormOf } from "../ota/key-guard.js";
import { generateKey, privateKeyOf, publicKeyOf } from "../ota/keys.js";
import { signImage } from "../ota/sign.js";
import { verifier } from "../ota/verifier.js";

const help = `Usage: spi-nor ota keygen KEY.pem
       spi-nor ota pubkey KEY.pem
       spi-nor ota sign IN OUT --key KEY.pem --version V [--security-counter N] [--board NAME]
       spi-nor ota verify IMAGE --key KEY.pem [--key ...]
       spi-nor ota inspect IMAGE [--json]

  keygen   Write a new ECDSA P-256 private key, never over a file, and print its public half
  pubkey   Print a key's public half, for the "keys" option in the firmware
  sign     Wrap firmware (a .bin, or an RP2040's .uf2) in a signed MCUboot image
  verify   Check an image's hash and signature, with either half of a key
  inspect  Show what an image says of itself, without checking it

  --version V           MAJOR.MINOR.REVISION+BUILD; later parts may be left out
  --security-counter N  Once a device has confirmed this image, it refuses any with a lower number
  --board NAME          Only devices with the same "board" option accept the image

Keys and images are interchangeable with imgtool's.`;

const MAX_FILE_SIZE = 256 * 1024 * 1024;

function readFile(path: string): Buffer {
  try {
    if (statSync(path).size > MAX_FILE_SIZE) throw new Error("it is over 256 MiB");
    return readFileSync(path);
  } catch (error) {
    throw coded(codeOf(error) ?? "EFBIG", `cannot read ${path}: ${messageOf(error).replace(/^\w+: |,.*/g, "")}`);
  }
}

/** Windows PowerShell writes redirected output in UTF-16. */
function textOf(file: Buffer): string {
  return new TextDecoder(file[0] === 0xff && file[1] === 0xfe ? "utf-16le" : "utf-8").decode(file);
}

/** The public half of the key in a file. */
function readPublicKey(path: string): string {
  const pem = textOf(readFile(path));
  try {
    return publicKeyOf(pem);
  } catch (error) {
    throw coded(`${codeOf(error)}`, `${path}: ${messageOf(error)}`);
  }
}

function sourceOf(path: string): Source {
  const bytes = readFile(path);
  return { size: bytes.length, read: (into, position) => void bytes.copy(into, 0, position) };
}

function required<Value>(name: string, value: Value | undefined): Value {
  if (value === undefined) throw usageError(`--${name} is missing`);
  return value;
}

function isSameFile(a: string, b: string): boolean {
  return existsSync(a) && existsSync(b) && statSync(a).dev === statSync(b).dev && statSync(a).ino === statSync(b).ino;
}

function keygen(args: string[]): void {
  const [path] = parseCommandLine(args, ["KEY.pem"], {}).positionals;
  const key = generateKey();
  try {
    writeFileSync(path, key, { flag: "wx", mode: 0o600 });
  } catch (error) {
    throw codeOf(error) === "EEXIST" ? coded("EEXIST", `${path} exists, and a key is never overwritten`) : error;
  }
  console.error(`Wrote ${path}. Keep it secret, and keep a copy. Its public half, for the firmware's "keys" option:`);
  console.log(publicKeyOf(key));
}

function pubkey(args: string[]): void {
  const [path] = parseCommandLine(args, ["KEY.pem"], {}).positionals;
  console.log(readPublicKey(path));
}

function sign(args: string[]): void {
  const text = { type: "string" } as const;
  const options = { key: { ...text, multiple: true } as const, version: text, board: text, "security-counter": text };
  const { positionals, values } = parseCommandLine(args, ["IN", "OUT"], options);
  const [input, output] = positionals;
  const [keyPath, secondKey] = required("key", values.key);
  if (secondKey !== undefined) throw usageError("sign takes one --key");
  const counter = values["security-counter"];
  let version = required("version", values.version);
  try {
    version = normalVersion(version);
    if (values.board !== undefined) checkBoard(values.board);
  } catch (error) {
    throw usageError(messageOf(error));
  }
  if (counter !== undefined && !(/^(\d+|0x[\da-f]+)$/i.test(counter) && Number(counter) < 2 ** 32)) {
    throw usageError(`--security-counter takes a whole number below 2^32, not "${counter}"`);
  }
  const holdsPem = existsSync(output) && statSync(output).isFile() && isPem(readFile(output));
  if (holdsPem || isSameFile(output, keyPath) || isSameFile(output, input)) {
    throw usageError(`OUT would overwrite ${output}`);
  }
  const securityCounter = counter === undefined ? undefined : Number(counter);
  const key = textOf(readFile(keyPath));
  try {
    checkHoldsNoKey(output, privateKeyOf(key));
  } catch (error) {
    throw codeOf(error) === "EEXIST" ? usageError(messageOf(error)) : error;
  }
  const file = readFile(input);
  if (isPem(file)) throw coded("EINVAL", `${input} is a PEM file, not firmware`);
  const form = keyFileFormOf(file);
  if (form) throw coded("EINVAL", `${input} is a private key (${form}), not firmware; an image would make it public`);
  const image = signImage(firmwareOf(file), { key, version, securityCounter, board: values.board });
  writeFileSync(output, image);
  console.log(`${output}: version ${version}, ${image.length} bytes`);
}

async function verify(args: string[]): Promise<void> {
  const { positionals, values } = parseCommandLine(args, ["IMAGE"], { key: { type: "string", multiple: true } });
  const keys = required("key", values.key).map((path) => decodeKey(readPublicKey(path)));
  const source = sourceOf(positionals[0]);
  try {
    const { info } = await verifyImage(source, { verifier, keys }, new Pacer(hostClock));
    console.log(`${positionals[0]}: version ${info.version}, signature valid`);
  } catch (error) {
    throw coded(`${codeOf(error)}`, `${messageOf(error)} (${codeOf(error)})`);
  }
}

function describe(image: Image): Record<string, unknown> {
  const { header, info, protectedTlvs, plainTlvs } = image;
  const [sha256, keyHash, signature] = [TLV.sha256, TLV.keyHash, TLV.ecdsa].map((type) =>
    plainTlvs.find((tlv) => tlv.type === type),
  );
  let unsupported: string | undefined;
  try {
    checkSupported(image);
  } catch (error) {
    unsupported = messageOf(error);
  }
  return {
    ...info,
    headerSize: header.firmwareOffset,
    flags: header.flags,
    unsupported,
    sha256: sha256 && hexOf(sha256.value),
    keyHash: keyHash && hexOf(keyHash.value),
    signature: signature ? "ECDSA" : plainTlvs.some(({ type }) => type >= 0x20 && type <= 0x24) ? "other" : undefined,
    protectedTlvs: protectedTlvs.map(({ type }) => `0x${hex(type)}`),
    plainTlvs: plainTlvs.map(({ type }) => `0x${hex(type)}`),
  };
}

function inspect(args: string[]): void {
  const { positionals, values } = parseCommandLine(args, ["IMAGE"], { json: { type: "boolean" } });
  const description = describe(parseImage(sourceOf(positionals[0])));
  if (values.json) return console.log(JSON.stringify(description, undefined, 2));
  for (const [name, value] of Object.entries(description)) {
    const label = name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`).replace("tlv", "TLV");
    // A board's name comes from the file, and must not reach the terminal as control characters.
    const text = `${value ?? ""}`.replace(/[^ -~]/g, "?") || "none";
    if (name !== "unsupported" || value) console.log(`${label.padEnd(18)}${text}`);
  }
}

const actions: Record<string, (args: string[]) => void | Promise<void>> = { keygen, pubkey, sign, verify, inspect };

const command: Command = {
  help,
  async run([action, ...args]) {
    if (!Object.hasOwn(actions, action)) throw usageError(`say one of: ${Object.keys(actions).join(", ")}`);
    // A key typed in place of a file name would be repeated in an error message, and so end up in logs.
    if (args.some((word) => textFormOf(word))) throw usageError("give the name of the key's file, not the key itself");
    await actions[action](args);
    return 0;
  },
};

export default command;
