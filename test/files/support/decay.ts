// Judges a volume in whose metadata bits have decayed.
import { codeOf } from "../../../src/base/errors.js";
import { type Directory, mount } from "../../../src/files/index.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import { type Shape, throws } from "./cuts.js";
import { overwriteFreeBlocks } from "./lived-in.js";
import { type Operation, predict, Session, type Tree, within } from "./model.js";
import { windowOn } from "./watched-flash.js";

export interface Damage {
  /** The directory that was hit. */
  directory: string;
  /** The damage looks just like a power cut, so the directory may go back to an earlier state without a word. */
  mayPassForCut?: boolean;
}

/** How each path reads. The root is "". */
type Reading = Map<string, "right" | "wrong" | "refused">;

const pathsThatAre = (reading: Reading, ...states: string[]) =>
  [...reading.keys()].filter((path) => states.includes(reading.get(path)!));

function mountUnlessDamaged(...words: Parameters<typeof mount>): Directory | undefined {
  let files: Directory | undefined;
  throws(() => (files = mount(...words)), "ECORRUPT");
  return files;
}

function read(files: Directory | undefined, tree: Tree): Reading {
  const reading: Reading = new Map();
  for (const [path, data] of [["", null] as const, ...tree]) {
    const prefix = path && `${path}/`;
    const isRight = (files: Directory) => {
      if (data) return data.equals(Buffer.from(files.readFile(path)));
      const below = [...tree.keys()].filter((other) => other.startsWith(prefix));
      const names = below.map((other) => other.slice(prefix.length)).filter((name) => !name.includes("/"));
      return [...files.scan(path)].sort().join() === names.sort().join();
    };
    try {
      reading.set(path, files ? (isRight(files) ? "right" : "wrong") : "refused");
    } catch (error) {
      if (!codeOf(error)) throw error;
      reading.set(path, codeOf(error) === "ECORRUPT" ? "refused" : "wrong");
    }
  }
  return reading;
}

/** Throws unless the damage has stayed in its directory and is reported. Returns the paths that can still be read. */
function examine(flash: SimulatedFlash, shape: Shape, tree: Tree, { directory, mayPassForCut }: Damage, when: string) {
  const complain = (what: string) => new Error(`${when}, ${what}`);
  const isOutside = (path: string) => directory !== "" && !within(path, directory);
  const files = mountUnlessDamaged(windowOn(flash.cells, shape));
  const plain = read(files, tree);
  const wrong = pathsThatAre(plain, "wrong").find((path) => !mayPassForCut || isOutside(path));
  if (wrong !== undefined) throw complain(`"${wrong}" reads wrongly, and not as ECORRUPT`);
  let reported = false;
  throws(() => (reported = Boolean(files?.check().problems.length)), "ECORRUPT");
  const readable = pathsThatAre(plain, "right");
  if (readable.length === plain.size) return { outcome: reported ? "read whole and reported" : "harmless", readable };

  const rest = mountUnlessDamaged(windowOn(flash.cells, shape), { salvage: true });
  const salvaged = read(rest, tree);
  const lost = pathsThatAre(salvaged, "wrong", "refused").find(isOutside);
  if (lost !== undefined) throw complain(`even a salvage has lost "${lost}"`);
  // Without a superblock there is nothing to check, and the refusal is the report.
  reported ||= !rest || rest.check().problems.length > 0;
  if (!reported && !mayPassForCut) throw complain("check() reports nothing");
  if (rest && !throws(() => rest.writeFile("new", Buffer.of(1)), "EROFS")) throw complain("a salvage takes writes");
  const outcome = !reported ? "taken for a cut" : files ? "directory damaged" : rest ? "only salvaged" : "all lost";
  return { outcome, readable: [...readable, ...pathsThatAre(salvaged, "right")] };
}

/** Examines the volume, writes all over it, and examines it again. Returns how it fared. */
export function judgeDamage(flash: SimulatedFlash, shape: Shape, tree: Tree, damage: Damage): string {
  const before = examine(flash, shape, tree, damage, "at first");
  const files = mountUnlessDamaged(flash, shape);
  if (!files) return before.outcome;
  // Names from both ends of the order reach the first and the last pair of the directory.
  const prefix = damage.directory && `${damage.directory}/`;
  const operations: Operation[] = [
    { kind: "replace", path: "new", data: Buffer.alloc(shape.blockSize, 1) },
    { kind: "replace", path: `${prefix}!`, data: Buffer.of(2) },
    { kind: "mkdir", path: `${prefix}~` },
  ];
  let refused = false;
  const attempt = (work: () => void): boolean => {
    try {
      work();
      return true;
    } catch (error) {
      if (codeOf(error) !== "ECORRUPT" || before.outcome === "harmless") throw error;
      refused = true;
      return false;
    }
  };
  for (const operation of operations) {
    if (attempt(() => new Session(files).apply(operation))) tree = predict(tree, operation);
  }
  attempt(() => overwriteFreeBlocks(files, shape.blockSize));
  const after = examine(flash, shape, tree, damage, "after more writes");
  const lost = before.readable.find((path) => tree.get(path) && !after.readable.includes(path));
  if (lost !== undefined) throw new Error(`more writes have destroyed "${lost}"`);
  return `${before.outcome}, ${refused ? "refusing" : "taking"} writes`;
}
