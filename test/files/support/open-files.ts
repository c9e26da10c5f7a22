// What mounts and open files must do, whatever fails. Where the manual allows two outcomes, it looks which one came.
import { codeOf, messageOf } from "../../../src/base/errors.js";
import type { Directory, File, FileMode } from "../../../src/files/index.js";
import type { Random } from "../../../src/sim/random.js";
import type { Tally } from "./cuts.js";
import {
  difference,
  type Edit,
  edited,
  expectOneOf,
  type Operation,
  predict,
  Session,
  type Tree,
  within,
} from "./model.js";
import type { Fault, Rig, Scene } from "./rig.js";

export interface Mount {
  files: Directory;
}

/** What the handles of one file in one mount share. */
interface Shared {
  readonly mount: Mount;
  /** Undefined once its own mount has deleted or replaced it. */
  path: string | undefined;
  flushed: Buffer;
  unflushed?: Buffer | undefined;
  /** Everything that the file has held. */
  readonly versions: Buffer[];
  /** Another mount may have taken it away, and `wasGone` if its path has named no file meanwhile. */
  contested?: boolean;
  wasGone?: boolean;
  /** A read has had a wrong bit, so what it reads is no longer judged. */
  misread?: boolean;
}

export interface Handle {
  readonly name: string;
  readonly file: File;
  readonly mode: FileMode;
  readonly shared: Shared;
  /** It has made changes that are not flushed. */
  waiting?: boolean;
  /** Those changes are lost, and whether a call of its own has said so. */
  lost?: "untold" | "told";
}

/** Thrown when the power has failed, and all mounts and handles are gone. */
export const POWER_CUT = new Error("the power was cut");

export const canRead = ({ mode }: Handle) => mode !== "w" && mode !== "a";
const readAll = ({ file }: Handle) => Buffer.from(file.read(2 ** 30, 0));

function insist(truth: unknown, complaint: string): asserts truth {
  if (!truth) throw new Error(complaint);
}

/** The code of what `work` throws. An error without one is a fault of the filesystem or a complaint of the model. */
function codeFrom(work: () => unknown): string | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return codeOf(error);
  }
}

export class OpenFiles {
  /** What is committed. */
  tree: Tree = new Map();
  handles: Handle[] = [];
  #opened = 0;
  #fault: Fault | undefined;

  constructor(
    readonly scene: Scene,
    readonly rig: Rig,
    readonly random: Random,
    readonly note: (event: string) => void,
    readonly tally: Tally,
  ) {}

  contentsOf({ shared }: Handle): Buffer {
    return shared.unflushed ?? shared.flushed;
  }

  /** Replaces, deletes, moves or makes a directory. */
  change(mount: Mount, operation: Operation): void {
    const to = "to" in operation ? operation.to : undefined;
    const paths = to === operation.path ? [] : [operation.path, to ?? operation.path];
    for (const shared of this.#sharedAt(mount, paths)) this.#resolve(shared);
    const touched = this.#sharedAt(mount, paths);
    const [before, after] = [this.tree, predict(this.tree, operation)];
    const needsRoom = operation.kind !== "delete" || Boolean(this.scene.bad);
    const done = this.#attempt(mount, () => new Session(mount.files).apply(operation), after, paths, needsRoom);
    if (!done && this.tree === before) return touched.forEach((shared) => this.#afterFailure(shared));
    const unsure = !done && difference(before, after) === undefined;
    for (const shared of unsure ? [] : touched) {
      const path = shared.path!;
      if (shared.unflushed) this.#count(`unflushed across ${operation.kind}`);
      if (after.get(path)) shared.versions.push(after.get(path)!);
      shared.path = to && within(path, operation.path) ? to + path.slice(operation.path.length) : undefined;
    }
    if (!done) for (const shared of touched) this.#windUp(shared, { unsure });
  }

  appendFile(mount: Mount, path: string, data: Buffer): void {
    const shared = this.#use(mount, path);
    const contents = Buffer.concat([shared?.unflushed ?? this.tree.get(path) ?? Buffer.alloc(0), data]);
    shared?.versions.push(contents);
    const done = this.#attempt(mount, () => mount.files.appendFile(path, data), this.#with(path, contents), [path]);
    if (shared) this.#afterFlush(shared, done);
  }

  open(mount: Mount, path: string, mode: FileMode): void {
    const old = this.#use(mount, path);
    const flushed = this.tree.get(path) ?? Buffer.alloc(0);
    let file!: File;
    const work = () => (file = mount.files.openFile({ path, mode }));
    if (!this.#attempt(mount, work, this.#with(path, flushed), this.tree.has(path) ? [] : [path])) {
      return old && this.#afterFailure(old);
    }
    const shared = old ?? { mount, path, flushed, versions: [flushed] };
    const handle: Handle = { name: `handle ${this.#opened++}`, file, mode, shared };
    this.note(`that is ${handle.name}`);
    this.handles.push(handle);
    if (mode[0] === "w" && this.contentsOf(handle).length > 0) this.#accept(handle, Buffer.alloc(0));
  }

  /** Whether the handle can be used. If not, this has judged and closed it. */
  prepare(handle: Handle): boolean {
    if (!handle.lost) this.#resolve(handle.shared);
    if (handle.lost) this.#expectRefusal(handle);
    return this.handles.includes(handle);
  }

  edit(handle: Handle, edit: Edit): void {
    const { file, shared } = handle;
    const work = () => ("size" in edit ? file.setSize(edit.size) : file.write(edit.data, edit.at));
    if (this.#attempt(shared.mount, work)) this.#accept(handle, edited(this.contentsOf(handle), edit));
    else this.#afterFailure(shared, handle);
  }

  read(handle: Handle, at: number, length: number): void {
    const { file, shared } = handle;
    const bytes = Buffer.alloc(length);
    let [count, size] = [0, 0];
    const work = () => ([count, size] = [file.read(bytes, at), file.status().size]);
    const done = this.#attempt(shared.mount, work, this.tree, [], false);
    shared.misread ||= this.#fault === "misread";
    if (!done) return this.#afterFailure(shared, handle);
    const contents = this.contentsOf(handle);
    const right = size === contents.length && bytes.subarray(0, count).equals(contents.subarray(at, at + length));
    insist(right || shared.misread, `${handle.name} read wrong bytes, or a size of ${size} for ${contents.length}`);
  }

  flush(handle: Handle, how: "flush" | "close"): void {
    const { file, shared } = handle;
    const { path, unflushed } = shared;
    const commits = handle.mode !== "r" && path !== undefined && unflushed;
    if (how === "close") this.#forget(handle);
    const after = commits ? this.#with(path, unflushed) : this.tree;
    const done = this.#attempt(shared.mount, () => file[how](), after, commits ? [path] : [], Boolean(unflushed));
    if (commits) this.#afterFlush(shared, done, handle);
    else if (!done) this.#afterFailure(shared, handle);
  }

  /** Compares what a mount in use sees with what is committed. */
  survey(mount: Mount, path: string | undefined): void {
    const { files } = mount;
    if (path === undefined) {
      const { problems } = files.check();
      return insist(problems.length === 0, `check found: ${problems.join("; ")}`);
    }
    const shared = this.#use(mount, path);
    const data = this.tree.get(path);
    if (data) {
      insist(files.status(path).size === data.length, `"${path}" has the wrong size`);
      if (shared?.unflushed || shared?.misread) return;
      return insist(data.equals(Buffer.from(files.readFile(path))), `"${path}" reads wrongly`);
    }
    const prefix = path && `${path}/`;
    const below = [...this.tree.keys()].filter((other) => other.startsWith(prefix));
    const names = below.map((other) => other.slice(prefix.length)).filter((name) => !name.includes("/"));
    insist([...files.scan(path)].sort().join() === names.sort().join(), `"${path}" is listed wrongly`);
  }

  /** Makes a call that a fault may strike, which commits `after` by changing `paths`. Returns whether it returned. */
  #attempt(mount: Mount, work: () => unknown, after = this.tree, paths: string[] = [], needsRoom = true): boolean {
    const { rig, scene, tree: before } = this;
    let error: unknown;
    rig.arm();
    try {
      work();
    } catch (thrown) {
      error = thrown;
    }
    const fault = (this.#fault = rig.disarm());
    const code = codeOf(error);
    if (fault) this.#count(fault);
    if (error) this.#count(`threw ${code}`);
    if (error && !(code && (fault || (code === "ENOSPC" && scene.full && needsRoom)))) {
      throw new Error(`it threw ${code}: ${messageOf(error)}`, { cause: error });
    }
    if (fault === "cut") rig.restart();
    if (error) this.tree = expectOneOf(rig.look(), ...(fault ? [after] : []), before);
    else this.tree = after;
    if (fault === "cut") {
      this.handles = [];
      throw POWER_CUT;
    }
    this.#tellOthers(mount, this.tree === after ? paths : []);
    return !error;
  }

  #tellOthers(mount: Mount, paths: string[]): void {
    for (const shared of this.#allShared().filter((shared) => shared.mount !== mount)) {
      if (shared.unflushed && this.scene.full) shared.contested = true;
      if (shared.unflushed) this.#count("unflushed across another mount's call");
      if (!paths.some((path) => within(shared.path ?? "", path))) continue;
      const now = this.tree.get(shared.path!);
      if (now) shared.versions.push(now);
      else shared.wasGone = true;
      if (now && !shared.unflushed) shared.flushed = now;
      else shared.contested = true;
    }
  }

  /** Decides what has become of a file that another mount may have taken away. */
  #resolve(shared: Shared): void {
    if (shared.path === undefined && this.scene.mounts) return this.#windUp(shared);
    if (!shared.contested) return;
    const now = this.tree.get(shared.path!);
    // A file that holds the same as before may count as changed or not.
    if (!now || shared.wasGone || now.equals(shared.flushed)) return this.#windUp(shared, { hardy: !shared.wasGone });
    this.#lose(shared);
    shared.contested = false;
  }

  #afterFlush(shared: Shared, done: boolean, caller?: Handle): void {
    if (!done) return this.#afterFailure(shared, caller);
    shared.flushed = this.tree.get(shared.path!)!;
    shared.unflushed = undefined;
    for (const handle of this.#handlesOf(shared)) handle.waiting = false;
  }

  /** A call that touched the file has failed, and its unflushed changes are either all kept or all lost. */
  #afterFailure(shared: Shared, caller?: Handle): void {
    const { path, unflushed, mount } = shared;
    if (path === undefined) return this.#windUp(shared, { hardy: !this.scene.mounts, told: caller });
    const now = this.tree.get(path)!;
    if (unflushed && (shared.misread || unflushed.equals(now) || !now.equals(shared.flushed))) {
      return this.#windUp(shared, { hardy: true, told: caller });
    }
    shared.flushed = now;
    if (!unflushed || this.#handlesOf(shared).length === 0) return;
    const seen = Buffer.from(mount.files.readFile(path));
    if (seen.equals(unflushed)) return this.#count("kept in a failure");
    insist(seen.equals(now), `after the failure "${path}" is neither as it was flushed nor as it was written`);
    this.#lose(shared, caller);
  }

  #lose(shared: Shared, caller?: Handle): void {
    for (const handle of this.#handlesOf(shared)) {
      if (handle.waiting) handle.lost = handle === caller ? "told" : "untold";
      else this.#count("a handle outlived a loss");
    }
    shared.flushed = this.tree.get(shared.path!)!;
    shared.unflushed = undefined;
  }

  #expectRefusal(handle: Handle): void {
    const { file, name, shared } = handle;
    const how = this.random.pick(["close", "close", "flush", "write"] as const);
    this.#count(`${handle.lost} loss`);
    this.note(`${how} through ${name}`);
    // Its close may or may not flush what other handles have written since.
    for (const other of this.#sharedAt(shared.mount, [shared.path ?? ""])) {
      if (other.unflushed) this.#windUp(other, { hardy: !other.wasGone });
    }
    const code = codeFrom(() => (how === "write" ? file.write(Buffer.of(1), 0) : file[how]()));
    insist(code || (how !== "write" && handle.lost === "told"), `${name} was not told that its writes are lost`);
    codeFrom(() => file.close());
    this.#forget(handle);
    expectOneOf(this.rig.look(), this.tree);
  }

  /**
   * Reads and closes the handles of a file whose fate is open. None may read what the file never held, or lose writes
   * without a word. If `hardy`, those that have written nothing must still read.
   */
  #windUp(shared: Shared, { hardy = false, unsure = false, told = undefined as Handle | undefined } = {}): void {
    const { path, unflushed } = shared;
    const now = path === undefined ? undefined : this.tree.get(path);
    let promised = false;
    this.#count("wound up");
    for (const handle of this.#handlesOf(shared)) {
      let seen: Buffer | undefined;
      const code = canRead(handle) && this.random.chance(0.7) ? codeFrom(() => (seen = readAll(handle))) : undefined;
      insist(
        !code || !hardy || handle.waiting || handle === told,
        `${handle.name} had nothing to lose, and gave ${code}`,
      );
      if (path !== undefined && !now) insist(!seen && (code ?? "ESTALE") === "ESTALE", `${handle.name} is not stale`);
      const known = !seen || shared.misread || shared.versions.some((version) => version.equals(seen!));
      insist(known, `${handle.name} read bytes that its file never held`);
      const closing = codeFrom(() => handle.file.close());
      this.note(`${handle.name} is read (${code ?? "no error"}) and closed (${closing ?? "no error"})`);
      promised ||= Boolean(handle.waiting && !code && !closing && handle !== told && path !== undefined && !unsure);
      this.#forget(handle);
    }
    const mayCommit = unflushed && now && (now.equals(shared.flushed) || now.equals(unflushed));
    insist(mayCommit || !promised, `a handle of "${path}" was not told that its writes are lost`);
    const after = mayCommit ? [this.#with(path!, unflushed)] : [];
    this.tree = expectOneOf(this.rig.look(), ...after, ...(promised ? [] : [this.tree]));
    this.#tellOthers(shared.mount, this.tree === after[0] ? [path!] : []);
  }

  #accept(handle: Handle, contents: Buffer): void {
    handle.waiting = true;
    handle.shared.versions.push((handle.shared.unflushed = contents));
  }

  /** The open file at `path`, if there is one after any contest has been decided. */
  #use(mount: Mount, path: string): Shared | undefined {
    const find = () => this.#sharedAt(mount, [path]).find((shared) => shared.path === path);
    if (find()) this.#resolve(find()!);
    return find();
  }

  #with(path: string, contents: Buffer): Tree {
    return new Map(this.tree).set(path, contents);
  }

  #allShared(): Shared[] {
    return [...new Set(this.handles.filter(({ lost }) => !lost).map(({ shared }) => shared))];
  }

  #sharedAt(mount: Mount, paths: string[]): Shared[] {
    const isAt = ({ path }: Shared) => path !== undefined && paths.some((ancestor) => within(path, ancestor));
    return this.#allShared().filter((shared) => shared.mount === mount && isAt(shared));
  }

  #handlesOf(shared: Shared): Handle[] {
    return this.handles.filter((handle) => handle.shared === shared && !handle.lost);
  }

  #forget(handle: Handle): void {
    this.handles = this.handles.filter((other) => other !== handle);
  }

  #count(event: string): void {
    this.note(event);
    this.tally[event] = (this.tally[event] ?? 0) + 1;
  }
}
