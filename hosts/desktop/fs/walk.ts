import { coded, codeOf, messageOf } from "../../../src/base/errors.js";
import type { Directory } from "../../../src/files/directory.js";
import type { ImageFlash } from "./image-flash.js";

export const CUT_SHORT = "the image is cut short";

export interface Mounted {
  readonly files: Directory;
  readonly flash: ImageFlash;
}

export interface Entry {
  readonly path: string;
  /** Undefined for a directory. */
  readonly size: number | undefined;
}

/** Names come from the image, so their control characters must not reach a terminal, and they need not be UTF-8. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cs}]/gu,
    (character) => `\\x${(character.charCodeAt(0) & 0xff).toString(16).padStart(2, "0")}`,
  );
}

/** Runs `action`. If it fails, adds a line to `problems`. What lies beyond the end of the image is not called damaged. */
export function attempt({ flash }: Mounted, problems: string[], path: string, action: () => void): void {
  const { overruns } = flash;
  try {
    action();
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    const isCut = codeOf(error) === "ECORRUPT" && flash.overruns > overruns;
    problems.push(`${path || "/"}: ${isCut ? CUT_SHORT : messageOf(error)}`);
  }
}

/** Whether the volume may reach beyond the end of the image. */
function isShort(image: Mounted): boolean {
  let size = Infinity;
  attempt(image, [], "", () => (size = image.files.usage().totalBytes));
  return size > image.flash.length;
}

function namesIn(image: Mounted, folder: string, problems: string[], spend: (bytes: number) => void): string[] {
  const names: string[] = [];
  const scan = image.files.scan(folder);
  // A scan goes on after a forbidden name.
  for (let done = false; !done; spend(8)) {
    attempt(image, problems, folder, () => {
      const next = scan.next();
      if (next.done) done = true;
      else names.push(next.value);
    });
  }
  return names.sort();
}

/** Every entry that can be reached, parents first. What cannot be, or lacks its data, is added to `problems`. */
export function listEntries(image: Mounted, problems: string[]): Entry[] {
  const { files, flash } = image;
  const entries: Entry[] = [];
  const mayBeCut = isShort(image);
  // Damage can make directories share their contents, and so multiply them without end.
  let allowance = 2 * flash.length;
  const spend = (bytes: number): void => {
    if ((allowance -= bytes) < 0) throw coded("ECORRUPT", "the image names more than it can hold; it is damaged");
  };
  const add = (path: string): void => {
    const status = files.status(path);
    if (status.mode === 0) throw coded("ECORRUPT", "the name is listed, but cannot be looked up");
    const size = status.isFile() ? (status.size as number) : undefined;
    if (size && size > flash.length && !mayBeCut) throw coded("ECORRUPT", "the file is larger than the image");
    entries.push({ path, size });
    if (size === undefined) visit(path);
    else if (mayBeCut) readPieces(image, path, (piece) => spend(piece.length));
    else spend(size);
  };
  const visit = (folder: string): void => {
    const names = namesIn(image, folder, problems, spend);
    if (names.length > 0) spend(Math.min(flash.status().blockLength, flash.length >> 1));
    for (const name of names) {
      const path = folder === "" ? name : `${folder}/${name}`;
      if (allowance >= 0) attempt(image, problems, path, () => add(path));
    }
  };
  attempt(image, problems, "", () => visit(""));
  return entries;
}

/** What `check()` finds, less what only follows from the end of the image. `walked` is what `listEntries` has found. */
export function damageIn({ flash }: Mounted, checked: readonly string[], walked: readonly string[]): string[] {
  const ending = `: ${CUT_SHORT}`;
  const cut = walked.filter((line) => line.endsWith(ending)).map((line) => `/${line.slice(0, -ending.length)}: `);
  const firstMissing = Math.floor(flash.length / flash.status().blockLength);
  return checked.flatMap((problem) => {
    if (cut.some((start) => problem.startsWith(start === "//: " ? "/: " : start))) return [];
    const causeAt = problem.lastIndexOf(": ");
    const cause = problem.slice(causeAt);
    const isBeyond = !cause.includes("outside") && cause.match(/\d+/g)?.some((block) => Number(block) >= firstMissing);
    if (!isBeyond || flash.overruns === 0) return [problem];
    return cut.length > 0 && problem.startsWith("/: ") ? [] : [problem.slice(0, causeAt) + ending];
  });
}

/** Gives a file's bytes to `take` piece by piece. It throws if any lie beyond the end of the image. */
export function readPieces({ files, flash }: Mounted, path: string, take: (piece: Uint8Array) => void): void {
  const file = files.openFile({ path });
  try {
    const { overruns } = flash;
    // One read of the whole file would give nothing if a bit has decayed. `check` names such a file.
    for (let at = 0, piece; (piece = new Uint8Array(file.read(at ? 2 ** 20 : 1, at))).length > 0; at += piece.length) {
      if (flash.overruns > overruns) throw coded("ECORRUPT", CUT_SHORT);
      take(piece);
    }
  } finally {
    file.close();
  }
}
