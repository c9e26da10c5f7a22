// Runs a history again and again, each time with one wrong bit in one read.
import { codeOf, messageOf } from "../../../src/base/errors.js";
import { type Directory, keyValue, mount } from "../../../src/files/index.js";
import type { SimulatedFlash } from "../../../src/sim/index.js";
import type { Random } from "../../../src/sim/random.js";
import type { Shape, Tally } from "./cuts.js";
import { KEY, overwriteFreeBlocks, storedValue } from "./lived-in.js";
import { findMetadata } from "./metadata.js";
import { expectOneOf, type Operation, predict, Session, type Tree } from "./model.js";
import { watched, type Watcher, windowOn } from "./watched-flash.js";

/** An operation, a new value for the key, or a call that changes no contents and may judge what it reads. */
export type Step = Operation | { value: Buffer } | ((files: Directory, tree: Tree) => unknown);

export interface History {
  flash: SimulatedFlash;
  tree: Tree;
  steps: Step[];
}

async function take(step: Step, session: Session, tree: Tree): Promise<void> {
  if (typeof step === "function") await step(session.files, tree);
  else if ("value" in step) keyValue(session.files).open({ path: KEY.domain }).write(KEY.name, step.value);
  else session.apply(step);
}

function treeAfter(tree: Tree, step: Step): Tree {
  if (typeof step === "function") return tree;
  return predict(tree, "value" in step ? { kind: "replace", path: KEY.path, data: storedValue(step.value) } : step);
}

/** A call may throw once, with a code. If it had no effect it is made again, and must then work. */
async function run(shape: Shape, history: History, flash: SimulatedFlash, watcher: Watcher, extras: boolean) {
  let outcome = "unharmed";
  const excuse = (error: unknown, where: string) => {
    if (!codeOf(error) || outcome !== "unharmed") throw error;
    outcome = `${where} threw ${codeOf(error)}`;
  };
  const open = () => mount(watched(flash, watcher, extras), { ...shape, formatIfBlank: true });
  let session: Session;
  try {
    session = new Session(open());
  } catch (error) {
    excuse(error, "mount");
    session = new Session(open());
  }
  let { tree } = history;
  for (const step of history.steps) {
    const after = treeAfter(tree, step);
    try {
      await take(step, session, tree);
    } catch (error) {
      excuse(error, "a call");
      const found = expectOneOf(mount(windowOn(flash.cells, shape)), tree, after);
      session = new Session(session.files);
      if (found === tree) await take(step, session, tree);
    }
    tree = after;
  }
  return { outcome, tree, files: session.files };
}

/** The bits of a read that are worth spoiling, counted from its start. */
function aimAt(address: number, bytes: Uint8Array, pointers: number[], { blockSize }: Shape, random: Random): number[] {
  const inByte = (at: number) => 8 * at + random.below(8);
  // The low bits of a block number lead to another block, and not off the volume.
  const inNumber = (at: number) => 8 * at + random.below(5);
  const bits = [inByte(random.below(bytes.length))];
  if (bytes.length <= 8) bits.push(0, inNumber(0));
  else if (address % blockSize === 0) bits.push(random.pick([0, 1, inNumber(0), inNumber(4), 30, 31]));
  const inside = pointers.filter((at) => at >= address && at < address + bytes.length);
  if (inside.length > 0) bits.push(inNumber(random.pick([inside.at(-1)!, random.pick(inside)]) - address));
  // Where what is written ends: a seal, a mark, or the erased rest.
  const last = bytes.findLastIndex((byte) => byte !== 0xff);
  if (last >= 0 && last < bytes.length - 1) bits.push(inByte(last + random.below(3)));
  return [...new Set(bits)].filter((bit) => bit < 8 * bytes.length);
}

/** Throws at the first loss. `title` says how to make the history again. */
export async function misreadEverywhere(title: string, shape: Shape, history: History, random: Random, tally: Tally) {
  const extras = random.chance(0.5);
  const rehearsal = history.flash.clone();
  const aims: { address: number; length: number; bits: number[] }[] = [];
  const pairs = history.tree.size === 0 ? [] : findMetadata(rehearsal.cells.peek(), shape.blockSize);
  const pointers = pairs.flatMap((pair) => pair.pointers);
  const aim: Watcher = (access, call, address, bytes) => {
    call();
    if (access !== "read") return;
    aims.push({ address, length: bytes.length, bits: aimAt(address, bytes, pointers, shape, random) });
  };
  const { outcome } = await run(shape, history, rehearsal, aim, extras);
  if (outcome !== "unharmed") throw new Error(`${title}: with no fault, ${outcome}`);

  for (const [nth, { address, length, bits }] of aims.entries()) {
    for (const bit of bits) {
      const flash = history.flash.clone();
      let reads = 0;
      const spoil: Watcher = (access, call, _, bytes) => {
        call();
        if (access === "read" && reads++ === nth) bytes[bit >> 3] ^= 1 << (bit & 7);
      };
      try {
        const { outcome, tree, files } = await run(shape, history, flash, spoil, extras);
        if (reads <= nth) throw new Error("the history did not repeat");
        // A wrong idea of what is free does its harm only when those blocks are taken.
        overwriteFreeBlocks(files, shape.blockSize);
        expectOneOf(mount(windowOn(flash.cells, shape)), tree);
        if (flash.violations.length > 0) throw new Error(flash.violations[0].message);
        tally[outcome] = (tally[outcome] ?? 0) + 1;
      } catch (cause) {
        const place = `${length} bytes at ${address % shape.blockSize} in block ${Math.floor(address / shape.blockSize)}`;
        throw new Error(`${title}, bit ${bit} of read ${nth} (${place}): ${messageOf(cause)}`, { cause });
      }
    }
  }
}
