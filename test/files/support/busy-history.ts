// A random history of mounts, open files and background erases, judged by the model of open files.
import { codeOf, messageOf } from "../../../src/base/errors.js";
import { Random } from "../../../src/sim/random.js";
import type { Tally } from "./cuts.js";
import { type Edit, expectOneOf, type Operation, randomBytes, randomOperation, within } from "./model.js";
import { canRead, type Handle, type Mount, OpenFiles, POWER_CUT } from "./open-files.js";
import { Rig, type Scene } from "./rig.js";

const HANDLES_MAX = 6;
const MODES = ["r", "r", "r+", "r+", "a", "a+", "a+", "w", "w+"] as const;

const describe = (what: object) =>
  JSON.stringify(what, (_, value) => (value?.type === "Buffer" ? `${value.data.length} bytes` : value));

/** Throws at the first thing that is wrong. With TRACE set, the message tells the whole history, not just its end. */
export async function followBusyHistory(scene: Scene, seed: number, steps: number, tally: Tally): Promise<void> {
  const { blockSize, blocks } = scene;
  const random = new Random(seed);
  const rig = new Rig(scene, random);
  const story: string[] = [];
  const note = (event: string) => void (story[story.length - 1] += `; ${event}`);
  const model = new OpenFiles(scene, rig, random, note, tally);
  const limits = { blockSize, blocks: blocks * (scene.full ? 3 : 0.3) };
  const boot = (): Mount[] => Array.from({ length: scene.mounts ?? 1 }, () => ({ files: rig.mount() }));
  let mounts = boot();
  const erasing = new Set<Promise<unknown>>();
  let eraseFailure: unknown;
  /** Small files that are made and then deleted, so that pairs split and join. */
  let burst: Operation[] = [];

  const files = () => [...model.tree.keys()].filter((path) => model.tree.get(path));
  const directories = () => [...model.tree.keys()].filter((path) => !model.tree.get(path));
  const data = () => randomBytes(random, 1 + random.below(random.pick([16, 60, blockSize >> 1, 2 * blockSize])));
  const busyFile = () => {
    const path = random.pick(model.handles)?.shared.path;
    return path !== undefined && model.tree.get(path) && random.chance(0.6) ? path : random.pick(files());
  };

  const planBurst = (): Operation[] => {
    const folder = random.pick(["", ...directories().map((path) => `${path}/`)]);
    const paths = Array.from({ length: 8 + random.below(16) }, (_, n) => `${folder}m${n}${"-".repeat(blockSize >> 5)}`);
    const deleted = paths.filter(() => random.chance(0.85));
    return [
      ...paths.map((path) => ({ kind: "replace" as const, path, data: randomBytes(random, blockSize >> 4) })),
      ...(random.chance(0.5) ? deleted : deleted.reverse()).map((path) => ({ kind: "delete" as const, path })),
    ];
  };

  const nextOperation = (): Operation => {
    const { tree } = model;
    while (burst.length > 0 && random.chance(0.7)) {
      const next = burst.shift()!;
      const folder = next.path.slice(0, Math.max(0, next.path.lastIndexOf("/")));
      if (next.kind === "delete" ? tree.has(next.path) : folder === "" || tree.get(folder) === null) return next;
    }
    if (burst.length === 0 && random.chance(0.02)) burst = planBurst();
    const [path, other] = [busyFile(), busyFile()];
    const [older, newer] = [random.pick(directories().slice(0, 2)), directories().at(-1)];
    const inside = `${older}/n${random.below(100)}`;
    if (newer && random.chance(0.05) && !within(older, newer) && !tree.has(inside) && older.length < 100) {
      return { kind: "move", path: newer, to: inside };
    }
    if (!path || random.chance(0.75)) return randomOperation(random, tree, limits);
    return random.pick<Operation>([
      { kind: "delete", path },
      { kind: "replace", path, data: data() },
      { kind: "move", path, to: other },
      { kind: "move", path: random.pick(files()), to: path },
    ]);
  };

  const useVolume = (mount: Mount): void => {
    const operation = nextOperation();
    const { kind, path } = operation;
    if (kind === "edit" || kind === "log" || kind === "rewrite") return open(mount);
    note(describe(operation));
    if (kind === "append") model.appendFile(mount, path, operation.data.length > 0 ? operation.data : data());
    else model.change(mount, operation);
  };

  const open = (mount: Mount): void => {
    if (model.handles.length >= HANDLES_MAX) return useHandle(random.pick(model.handles), true);
    const mode = random.pick(MODES);
    const path = mode[0] !== "r" && random.chance(0.15) ? `o${random.below(4)}` : busyFile();
    if (path === undefined) return;
    note(`open "${path}" with ${mode}`);
    model.open(mount, path, mode);
  };

  const randomEdit = (handle: Handle): Edit => {
    const { length } = model.contentsOf(handle);
    if (length > 4 * blockSize || (length > 0 && random.chance(0.12))) return { size: random.below(length) };
    if (random.chance(0.05)) return { size: length + 1 + random.below(blockSize) };
    return { at: handle.mode[0] === "a" ? length : random.pick([0, length, random.below(length + 40)]), data: data() };
  };

  const useHandle = (handle: Handle, close = random.chance(0.1)): void => {
    const { name, shared } = handle;
    note(`${name} (mount ${mounts.indexOf(shared.mount)}, "${shared.path}", ${handle.mode})`);
    if (!model.prepare(handle)) return;
    if (close || random.chance(0.15)) {
      note(close ? "close" : "flush");
      model.flush(handle, close ? "close" : "flush");
    } else if (handle.mode === "r" || (canRead(handle) && random.chance(0.3))) {
      const { length } = model.contentsOf(handle);
      const [at, count] = random.chance(0.5) ? [0, length + 1] : [random.below(length + 1), random.below(blockSize)];
      note(`read ${count} at ${at}`);
      model.read(handle, at, count);
    } else {
      const edit = randomEdit(handle);
      note(describe(edit));
      model.edit(handle, edit);
    }
  };

  const eraseAhead = ({ files }: Mount): void => {
    const length = random.pick([1, 4, blocks]) * blockSize;
    const { strikes } = rig;
    note(`eraseAhead(${length})`);
    const job: Promise<unknown> = files
      .eraseAhead(length)
      .catch((error) => {
        const excused = codeOf(error) && (rig.strikes > strikes || (scene.full && codeOf(error) === "ENOSPC"));
        if (!excused) eraseFailure = error;
      })
      .finally(() => erasing.delete(job));
    erasing.add(job);
  };

  const takeStep = (): void => {
    const mount = random.pick(mounts);
    const choice = random.below(100);
    if (choice < 45 && model.handles.length > 0) return useHandle(random.pick(model.handles));
    note(`mount ${mounts.indexOf(mount)}`);
    if (erasing.size > 0) tally["while erasing"] = (tally["while erasing"] ?? 0) + 1;
    if (choice < 85) return useVolume(mount);
    if (choice < 90) return open(mount);
    if (choice < 93) return eraseAhead(mount);
    if (choice < 95 && !model.handles.some(({ shared }) => shared.mount === mount)) {
      note("mounted again");
      mount.files = rig.mount();
      return;
    }
    const path = random.pick([undefined, "", busyFile(), random.pick([...model.tree.keys()])]);
    note(path === undefined ? "check" : `look at "${path}"`);
    model.survey(mount, path);
  };

  let step = 0;
  try {
    for (; step < steps || model.handles.length > 0; step++) {
      story.push(`${step}`);
      try {
        if (step < steps) takeStep();
        else useHandle(model.handles[0], true);
      } catch (error) {
        if (error !== POWER_CUT) throw error;
        await Promise.all(erasing);
        mounts = boot();
      }
      if (process.env.TRACE || step % 5 === 0) expectOneOf(rig.look(), model.tree);
      // Each turn of the microtask queue lets a background erase take a step.
      for (let turns = random.pick([0, 0, 1, 3, 20]); turns > 0; turns--) await undefined;
      if (random.chance(0.03)) await Promise.all(erasing);
      if (eraseFailure) throw new Error(`eraseAhead failed: ${messageOf(eraseFailure)}`, { cause: eraseFailure });
    }
    await Promise.all(erasing);
    rig.restart();
    expectOneOf(rig.look(), model.tree);
    // A block that fails to erase is found out by programming it.
    const [violation] = scene.chip || scene.bad ? [] : rig.device.violations;
    if (violation) throw new Error(violation.message);
  } catch (cause) {
    const told = story.slice(process.env.TRACE ? 0 : -12).join("\n");
    throw new Error(`${JSON.stringify(scene)}, seed ${seed}, step ${step}: ${messageOf(cause)}\n${told}`, { cause });
  }
}
