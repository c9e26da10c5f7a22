// Files that get given in place of an image or firmware, and that no command reads. Each is named, with the cure.

const UNPACK = "unpack it first";
const TO_BINARY = "turn it into binary first";
const DOWNLOAD = "download the file itself";

/** By the hexadecimal of their first bytes. */
const BINARY_KINDS: readonly [RegExp, string][] = [
  [/^504b(0304|0506|0708)/, `a zip archive; ${UNPACK}`],
  [/^.{514}7573746172(00|20)/, `a tar archive; ${UNPACK}`],
  [/^377abcaf271c/, `a 7-Zip archive; ${UNPACK}`],
  [/^526172211a07/, `a RAR archive; ${UNPACK}`],
  [/^213c617263683e0a/, "an ar archive, such as a library; give the linked firmware"],
  [/^1f8b08[01]/, `gzip within gzip, or with other data after it; ${UNPACK}`],
  [/^fd377a585a00/, `compressed with xz; ${UNPACK}`],
  [/^425a683[1-9]314159265359/, `compressed with bzip2; ${UNPACK}`],
  [/^28b52ffd/, `compressed with zstd; ${UNPACK}`],
  [/^04224d18/, `compressed with LZ4; ${UNPACK}`],
  [/^446675536501/, `a DfuSe file; ${TO_BINARY}`],
  [/^255044462d3[12]2e/, "a PDF document"],
  [/^(efbbbf|fffe)?55(00)?46(00)?32(00)?(0d(00)?)*0a(00)?57/, "a UF2 file that was spoiled by being copied as text"],
];

/** By the start of their text. */
const TEXT_KINDS: readonly [RegExp, string][] = [
  [/^version https:\/\/(git-lfs|hawser)\./, `a Git LFS pointer; fetch the file with "git lfs pull"`],
  [/^<(!doctype|html|head|body|\?xml|!--)/i, `a web page or XML, perhaps a server's error; ${DOWNLOAD}`],
  [/^(\d{3}:? )?(not found|forbidden|unauthorized)\s*$/i, `a server's error; ${DOWNLOAD}`],
  [/^\{\s*"[^"\n]{1,80}"\s*:/, `JSON, perhaps a server's error; ${DOWNLOAD}`],
  [/^[ \t>"']{0,64}S[0-3][\da-f]{8}/im, `Motorola S-records; convert it with "objcopy -I srec -O ihex"`],
  [/^@[\da-f]{4,8}\s+[\da-f]{2}/i, `TI-TXT or Verilog hexadecimal; ${TO_BINARY}`],
  [/^[ \t]{0,64}(0x)?[\da-f]{4,16}:?([ \t]{1,4}[\da-f]{2,8}){4}/im, `a hex dump; ${TO_BINARY}, as "xxd -r" does`],
  [/(0x[\da-f]{2,8},\s{0,64}){8}/i, `an array in source code; ${TO_BINARY}`],
  // One letter over and over is a test pattern.
  [/^(?!(.)\1*\s*$)[\da-f][\da-f\s:,]{31,}$/i, `a hex dump; ${TO_BINARY}, as "xxd -r -p" does`],
  [/^(?!(.)\1*\s*$)[a-z\d+/]{60}[a-z\d+/\r\n]*=?=?\s*$/i, `Base64; ${TO_BINARY}, as "base64 -d" does`],
];

/** What a file is and what to do about it, if it is one of these. `text` is its start, if that is text. */
export function foreignKindOf(bytes: Buffer, text: string | undefined): string | undefined {
  const start = bytes.toString("hex", 0, 264);
  const trimmed = text?.trim().slice(0, 4096) ?? "";
  return (BINARY_KINDS.find(([magic]) => magic.test(start)) ?? TEXT_KINDS.find(([form]) => form.test(trimmed)))?.[1];
}
