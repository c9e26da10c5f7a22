// Random operations, and what each should do to a volume's contents.
import type { Directory, File } from "../../../src/files/index.js";
import type { Random } from "../../../src/sim/random.js";

/** Every path, with a file's bytes or null for a directory. */
export type Tree = Map<string, Buffer | null>;

export type Edit = { at: number; data: Buffer } | { size: number };

/** Each is atomic. `log` appends and flushes through a handle that stays open. */
export type Operation =
  | { kind: "replace" | "append" | "log" | "rewrite"; path: string; data: Buffer }
  | { kind: "edit"; path: string; edits: Edit[] }
  | { kind: "delete" | "mkdir"; path: string }
  | { kind: "move"; path: string; to: string };

export const KINDS = ["replace", "append", "log", "rewrite", "edit", "delete", "mkdir", "move"] as const;

const parentOf = (path: string) => path.slice(0, Math.max(0, path.lastIndexOf("/")));
export const within = (path: string, ancestor: string) => path === ancestor || path.startsWith(`${ancestor}/`);
const isEmpty = (tree: Tree, path: string) => ![...tree.keys()].some((other) => other.startsWith(`${path}/`));

/** Random bytes, at times with runs of FFh, which look like erased flash. */
export function randomBytes(random: Random, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  let state = random.below(2 ** 30);
  for (let at = 0; at < length; at++) bytes[at] = (state = (Math.imul(state, 1103515245) + 12345) | 0) >>> 24;
  if (random.chance(0.15))
    bytes.fill(0xff, random.pick([0, random.below(length + 1)]), random.pick([length, length >> 1]));
  return bytes;
}

export interface Limits {
  blockSize: number;
  /** Operations that would need more blocks than this, by a generous estimate, become deletions. */
  blocks: number;
  noMoves?: boolean;
}

function blocksNeeded(tree: Tree, blockSize: number): number {
  let blocks = 2;
  for (const [path, data] of tree) {
    const inline = data !== null && data.length <= Math.min(512, blockSize / 8);
    const entry = 24 + path.length - parentOf(path).length + (inline ? data.length : 0);
    blocks += (8 * entry) / Math.min(blockSize, 8192) + (data ? Math.ceil(data.length / (blockSize - 16)) : 2);
  }
  return blocks;
}

export function randomOperation(random: Random, tree: Tree, { blockSize, blocks, noMoves }: Limits): Operation {
  const files = [...tree.keys()].filter((path) => tree.get(path));
  const directories = [...tree.keys()].filter((path) => !tree.get(path));
  const empty = directories.filter((path) => isEmpty(tree, path));
  const size = () => {
    const most = random.pick([
      8,
      40,
      64,
      64,
      blockSize >> 3,
      blockSize >> 2,
      blockSize,
      Math.min(3 * blockSize, 70_000),
    ]);
    return random.pick([random.below(most + 1), random.below(most + 1) & -16, most]);
  };
  const fresh = (): string => {
    const parent = random.pick(["", "", directories[0] ?? "", random.pick(directories) ?? ""]);
    const letters = Array.from({ length: 1 + random.below(3) }, () => random.pick(["a", "b", "z", "é"]));
    const name = letters.join("") + "-".repeat(random.pick([0, 0, 10, 40]));
    const path = parent === "" || parent.length > 200 ? name : `${parent}/${name}`;
    return tree.has(path) ? fresh() : path;
  };
  if (blocksNeeded(tree, blockSize) > blocks && files.length + empty.length > 0) {
    return { kind: "delete", path: random.pick([...files, ...empty]) };
  }
  const kind = files.length === 0 ? "replace" : random.pick([...KINDS, "replace", "replace", "move"] as const);
  const file = random.pick(files);
  const data = () => randomBytes(random, size());
  if (kind === "replace" || kind === "append")
    return { kind, path: file && random.chance(0.3) ? file : fresh(), data: data() };
  if (kind === "log")
    return { kind, path: random.pick([files[0], file]), data: randomBytes(random, random.pick([5, 32])) };
  if (kind === "rewrite") return { kind, path: file, data: data() };
  if (kind === "mkdir" || (kind === "move" && noMoves)) return { kind: "mkdir", path: fresh() };
  if (kind === "delete") return { kind, path: random.pick(empty.length > 0 && random.chance(0.5) ? empty : files) };
  if (kind === "edit") {
    const place = () => random.pick([0, tree.get(file)!.length, random.below(tree.get(file)!.length + 50), size()]);
    const edit = (): Edit => (random.chance(0.3) ? { size: place() } : { at: place(), data: data() });
    return { kind, path: file, edits: Array.from({ length: 1 + random.below(3) }, edit) };
  }
  const path = random.pick(directories.length > 0 && random.chance(0.4) ? directories : files);
  const to = (random.chance(0.4) && random.pick(tree.get(path) ? files : empty)) || fresh();
  return { kind, path, to: within(to, path) || to.length > 300 ? path : to };
}

export function edited(old: Buffer, edit: Edit): Buffer {
  const grown = (size: number) => Buffer.concat([old], size);
  if ("size" in edit) return grown(edit.size);
  if (edit.data.length === 0) return old;
  const bytes = grown(Math.max(old.length, edit.at + edit.data.length));
  edit.data.copy(bytes, edit.at);
  return bytes;
}

/** The tree after `operation`. */
export function predict(before: Tree, operation: Operation): Tree {
  const tree = new Map(before);
  const { path } = operation;
  const old = tree.get(path) ?? Buffer.alloc(0);
  if (operation.kind === "delete") tree.delete(path);
  else if (operation.kind === "mkdir") tree.set(path, null);
  else if (operation.kind === "edit") tree.set(path, operation.edits.reduce(edited, old));
  else if (operation.kind === "move") {
    const moved = [...before].filter(([other]) => within(other, path));
    for (const [other] of moved) tree.delete(other);
    for (const [other, data] of moved) tree.set(operation.to + other.slice(path.length), data);
  } else if ("data" in operation) {
    const appends = operation.kind === "append" || operation.kind === "log";
    tree.set(path, appends ? Buffer.concat([old, operation.data]) : operation.data);
  }
  return tree;
}

/** Random operations, with the tree before the first and after each. */
export function planOperations(random: Random, tree: Tree, limits: Limits, count: number) {
  const operations: Operation[] = [];
  const trees = [tree];
  while (operations.length < count) {
    operations.push(randomOperation(random, trees.at(-1)!, limits));
    trees.push(predict(trees.at(-1)!, operations.at(-1)!));
  }
  return { operations, trees };
}

/** Fills an outbox with small files, or deletes nearly all that it has, so that its pairs split and join. */
export function planOutbox(random: Random, tree: Tree, blockSize: number): Operation[] {
  const paths = Array.from({ length: 16 }, (_, index) => `outbox/${100 + index}`);
  const present = paths.filter((path) => tree.get(path));
  if (present.length > 6)
    return present.filter((_, index) => index % 7 !== 3).map((path) => ({ kind: "delete", path }));
  const size = Math.min(blockSize >> 4, 500);
  const files = paths.map((path): Operation => ({ kind: "replace", path, data: randomBytes(random, size) }));
  return tree.has("outbox") ? files : [{ kind: "mkdir", path: "outbox" }, ...files];
}

/** The tree before the first operation, and after each. */
export function treesOf(tree: Tree, operations: Operation[]): Tree[] {
  return [tree, ...operations.map((operation) => (tree = predict(tree, operation)))];
}

/** Applies operations to one mounted volume. */
export class Session {
  #logs = new Map<string, File>();

  constructor(readonly files: Directory) {}

  apply(operation: Operation): void {
    const { files } = this;
    const { path } = operation;
    if (operation.kind === "replace") files.writeFile(path, operation.data);
    else if (operation.kind === "append") files.appendFile(path, operation.data);
    else if (operation.kind === "delete") files.delete(path);
    else if (operation.kind === "mkdir") files.createDirectory(path);
    else if (operation.kind === "move") files.move(path, operation.to);
    else if (operation.kind === "log") {
      if (!this.#logs.has(path)) this.#logs.set(path, files.openFile({ path, mode: "a" }));
      this.#logs.get(path)!.write(operation.data);
      this.#logs.get(path)!.flush();
    } else if ("edits" in operation) this.#edit(path, "r+", operation.edits);
    else if ("data" in operation) this.#edit(path, "w", [{ at: 0, data: operation.data }]);
    if (["replace", "delete", "move"].includes(operation.kind)) this.closeLogs();
  }

  closeLogs(): void {
    const logs = [...this.#logs.values()];
    this.#logs.clear();
    for (const log of logs) log.close();
  }

  #edit(path: string, mode: "r+" | "w", edits: Edit[]): void {
    const file = this.files.openFile({ path, mode });
    try {
      for (const edit of edits) {
        if ("size" in edit) file.setSize(edit.size);
        else file.write(edit.data, edit.at);
      }
    } finally {
      file.close();
    }
  }
}

export function readTree(files: Directory, folder = "", tree: Tree = new Map()): Tree {
  for (const name of files.scan(folder)) {
    const path = folder === "" ? name : `${folder}/${name}`;
    if (tree.has(path)) throw new Error(`"${path}" is listed twice`);
    const isFile = files.status(path).isFile();
    tree.set(path, isFile ? Buffer.from(files.readFile(path)) : null);
    if (!isFile) readTree(files, path, tree);
  }
  return tree;
}

/** The first path at which two trees differ, if any. */
export function difference(a: Tree, b: Tree): string | undefined {
  for (const [path, data] of a) {
    const other = b.get(path);
    if (data && other ? !data.equals(other) : data !== other) return path;
  }
  return a.size === b.size ? undefined : [...b.keys()].find((path) => !a.has(path));
}

/** Throws unless the volume is sound and holds one of `trees`, which is returned. */
export function expectOneOf(files: Directory, ...trees: Tree[]): Tree {
  const { problems } = files.check();
  if (problems.length > 0) throw new Error(`check found: ${problems.join("; ")}`);
  const found = readTree(files);
  const match = trees.find((tree) => difference(found, tree) === undefined);
  if (match) return match;
  throw new Error(`wrong contents at ${trees.map((tree) => `"${difference(found, tree)}"`).join(" or ")}`);
}
