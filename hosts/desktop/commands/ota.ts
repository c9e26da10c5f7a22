// `spi-nor ota`: makes keys, and signs, verifies and inspects update images.
import { existsSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { hex } from "../../../src/base/bytes.js";
import { codeOf, coded, messageOf } from "../../../src/base/errors.js";
import { hostClock } from "../../../src/base/host-clock.js";
import { formatSize } from "../../../src/base/size.js";
import { checkBoard, type Image, parseImage, type Source, TLV } from "../../../src/ota/image.js";
import { Pacer } from "../../../src/ota/pacer.js";
import { decodeKey, hexOf } from "../../../src/ota/signature.js";
import { checkSupported, verifyImage } from "../../../src/ota/verify.js";
import { normalVersion } from "../../../src/ota/version.js";
import { type Command, parseCommandLine, reportWritten, usageError, warn } from "../command.js";
import { identityOfInput, isStandardInput, nameOf, naming, readInput } from "../input/read.js";
import { firmwareOf, imageIn, MAX_FIRMWARE_FILE } from "../ota/firmware-file.js";
import { textFormOf } from "../ota/key-forms.js";
import { checkHoldsNoKey, contentsAt, isPem, MAX_KEY_FILE } from "../ota/key-guard.js";
import { generateKey, privateKeyOf, publicKeyIn, publicKeyOf } from "../ota/keys.js";
import { signImage } from "../ota/sign.js";
import { verifier } from "../ota/verifier.js";

const help = `Usage: spi-nor ota keygen KEY.pem
       spi-nor ota pubkey KEY.pem
       spi-nor ota sign IN OUT --key KEY.pem --version V [--security-counter N] [--board NAME]
       spi-nor ota verify IMAGE --key KEY.pem [--key ...]
       spi-nor ota inspect IMAGE [--json]

  keygen   Write a new ECDSA P-256 private key, never over a file, and print its public half
  pubkey   Print a key's public half, for the "keys" option in the firmware
  sign     Wrap firmware (binary, Intel HEX, or an RP2040's UF2 or ELF file) in a signed MCUboot image
  verify   Check an image's hash and signature, with either half of a key, or the hexadecimal that keygen prints
  inspect  Show what an image says of itself, without checking it

  --version V           MAJOR.MINOR.REVISION+BUILD; later parts may be left out
  --security-counter N  Once a device has confirmed this image, it refuses any with a lower number
  --board NAME          Only devices with the same "board" option accept the image

Keys and images are interchangeable with imgtool's. A key may be indented, quoted, on one line or in Base64.
One input may be - for standard input. The limit is ${formatSize(MAX_FIRMWARE_FILE)}, and ${formatSize(MAX_KEY_FILE)} for a key.`;

function readKey<Key>(path: string, decode: (file: Buffer) => Key): Key {
  return naming(path, () => decode(readInput(path, MAX_KEY_FILE, "a key")));
}

/** The public half of the key in a file, or of the hexadecimal that is given in place of one. */
function readPublicKey(word: string): string {
  const isHex = /^(0x)?[\da-f]{64,}$/i.test(word.replace(/[\s:,"']/g, "")) && !existsSync(word);
  return isHex ? publicKeyOf(word) : readKey(word, publicKeyIn);
}

/** Reads a file and takes off its wrapping with `decode`, whose remarks become warnings. */
function readWith(decode: typeof firmwareOf, path: string, what: string): Buffer {
  const tell = (remark: string): void => warn(`${nameOf(path)}: ${remark}`);
  return naming(path, () => decode(readInput(path, MAX_FIRMWARE_FILE, what), tell));
}

function sourceOf(path: string): Source {
  const bytes = readWith(imageIn, path, "an image");
  return { size: bytes.length, read: (into, position) => void bytes.copy(into, 0, position) };
}

function checkOneStandardInput(paths: string[]): void {
  if (paths.filter(isStandardInput).length > 1) throw usageError("only one input can be standard input");
}

function required<Value>(name: string, value: Value | undefined): Value {
  if (value === undefined) throw usageError(`--${name} is missing`);
  return value;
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
  checkOneStandardInput([input, keyPath]);
  const replaced = identityOfInput(resolve(output));
  if (
    replaced &&
    ([input, keyPath].map(identityOfInput).includes(replaced) || isPem(contentsAt(output) ?? Buffer.of()))
  ) {
    throw usageError(`OUT would overwrite ${output}`);
  }
  const securityCounter = counter === undefined ? undefined : Number(counter);
  const privateKey = readKey(keyPath, privateKeyOf);
  try {
    checkHoldsNoKey(output, privateKey);
  } catch (error) {
    throw codeOf(error) === "EEXIST" ? usageError(messageOf(error)) : error;
  }
  const key = privateKey.export({ type: "pkcs8", format: "pem" }) as string;
  const image = signImage(readWith(firmwareOf, input, "firmware"), {
    key,
    version,
    securityCounter,
    board: values.board,
  });
  writeFileSync(output, image);
  reportWritten(output, `version ${version}, ${image.length} bytes`);
}

async function verify(args: string[]): Promise<void> {
  const { positionals, values } = parseCommandLine(args, ["IMAGE"], { key: { type: "string", multiple: true } });
  const words = required("key", values.key);
  checkOneStandardInput([...positionals, ...words]);
  const keys = words.map((word) => decodeKey(readPublicKey(word)));
  try {
    const source = sourceOf(positionals[0]);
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
