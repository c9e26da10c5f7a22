import { coded, codeOf, messageOf } from "../../../src/base/errors.js";
import type { Image } from "./image.js";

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

/** Runs `action`. If it fails, adds a line to `problems`. */
export function attempt(problems: string[], path: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    problems.push(`${path || "/"}: ${messageOf(error)}`);
  }
}

/** Every entry that can be reached, parents first. What cannot be is added to `problems`. */
export function listEntries({ files, flash, length }: Image, problems: string[]): Entry[] {
  const entries: Entry[] = [];
  // Damage can make directories share their contents, and so multiply them without end.
  let allowance = 2 * length;
  const spend = (bytes: number): void => {
    if ((allowance -= bytes) < 0)
      throw coded("ECORRUPT", "the image names more than it can hold; it is damaged or cut short");
  };
  const visit = (folder: string): void => {
    const names: string[] = [];
    attempt(problems, folder, () => {
      const scan = files.scan(folder);
      // A scan goes on after a forbidden name.
      for (let done = false; !done && allowance >= 0; allowance -= 8) {
        attempt(problems, folder, () => {
          const next = scan.next();
          if (next.done) done = true;
          else names.push(next.value);
        });
      }
    });
    spend(flash.status().blockLength);
    for (const name of names.sort()) {
      const path = folder === "" ? name : `${folder}/${name}`;
      attempt(problems, path, () => {
        const status = files.status(path);
        if (status.mode === 0) throw coded("ECORRUPT", "the name is listed, but cannot be looked up");
        if (status.isFile() && (status.size as number) > length)
          throw coded("ECORRUPT", "the file is larger than the image");
        entries.push({ path, size: status.isFile() ? status.size : undefined });
      });
      if (entries.at(-1)?.path !== path) continue;
      const { size } = entries.at(-1) as Entry;
      if (size === undefined) visit(path);
      else spend(size);
    }
  };
  attempt(problems, "", () => visit(""));
  return entries;
}

/** Gives a file's bytes to `take` piece by piece. It throws if any lie beyond the end of the image. */
export function readPieces({ files, flash }: Image, path: string, take: (piece: Uint8Array) => void): void {
  const file = files.openFile({ path });
  try {
    const { overruns } = flash;
    // One read of the whole file would give nothing if a bit has decayed. `check` names such a file.
    for (let at = 0, piece; (piece = new Uint8Array(file.read(at ? 2 ** 20 : 1, at))).length > 0; at += piece.length) {
      if (flash.overruns > overruns) throw coded("ECORRUPT", "the image is cut short");
      take(piece);
    }
  } finally {
    file.close();
  }
}
