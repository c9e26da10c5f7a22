// The flash under the model of open files, and the faults that strike it.
import type { Flash } from "../../../src/base/flash.js";
import { type Directory, format, mount } from "../../../src/files/index.js";
import type { SimulatedChip, SimulatedFlash } from "../../../src/sim/index.js";
import type { Random } from "../../../src/sim/random.js";
import { partition } from "../../../src/storage/index.js";
import { open } from "../../nor/support.js";
import { newFlash, type Shape } from "./cuts.js";
import { watched, type Watcher, windowOn } from "./watched-flash.js";

/** A timeout is an error from one call of the flash, before or after it took effect. A misread is one wrong bit. */
export type Fault = "cut" | "timeout" | "misread" | "brown-out";

export interface Scene extends Shape {
  /** The volume often fills. Otherwise `ENOSPC` is always wrong. */
  full?: boolean;
  mounts?: number;
  /** Each mount has a Flash object of its own. */
  wrapped?: boolean;
  faults?: Fault[];
  /** The driver runs this part over a mock bus. */
  chip?: string;
}

export class Rig {
  readonly device: SimulatedFlash | SimulatedChip;
  /** How many faults have struck. */
  strikes = 0;
  readonly #scene: Scene;
  readonly #random: Random;
  readonly #flash: Flash;
  #shared: Flash | undefined;
  #plan: { fault: Fault; left: number; readsToo: boolean } | undefined;
  #struck: Fault | undefined;
  #toWear: number;

  constructor(scene: Scene, random: Random) {
    this.#scene = scene;
    this.#random = random;
    this.#toWear = Math.floor(scene.blocks * (scene.bad ?? 0));
    if (scene.chip) {
      const { chip, nor } = open(scene.chip, { lines: 4 });
      this.device = chip;
      this.#flash = partition(nor, { files: scene.blockSize * scene.blocks }).open({ path: "files" });
      format(this.#flash, { version: scene.version });
    } else this.device = this.#flash = newFlash(scene);
  }

  mount(): Directory {
    const wrap = () => watched(this.#flash, this.#watch, this.#random.chance(0.8));
    const flash = this.#scene.wrapped ? wrap() : (this.#shared ??= wrap());
    return mount(flash, { blockCycles: this.#scene.blockCycles });
  }

  /** What the next boot would find. */
  look(): Directory {
    return mount(windowOn(this.device.cells, this.#scene));
  }

  restart(): void {
    this.device.power.restart();
    // Programs that model a restart often keep their Flash object. With several mounts, the dead would crowd the living.
    if (this.#scene.mounts) this.#shared = undefined;
  }

  /** Now and then, plans a fault for the call that follows. */
  arm(): void {
    const random = this.#random;
    const fault = random.pick(this.#scene.faults ?? []);
    if (!fault || !random.chance(fault === "cut" ? 0.1 : 0.35)) return;
    const readsToo = fault === "misread" || (fault !== "cut" && random.chance(0.4));
    this.#plan = { fault, left: random.below(random.pick([3, 6, 30])), readsToo };
  }

  /** Returns the fault that has struck since `arm`. */
  disarm(): Fault | undefined {
    const struck = this.#struck;
    this.#plan = this.#struck = undefined;
    return struck;
  }

  readonly #watch: Watcher = (access, run, address, bytes) => {
    const random = this.#random;
    const plan = this.#plan;
    // Wearing out a block as it is erased hits the spares of busy pairs most.
    if (access === "erase" && this.#toWear > 0 && address >= 2 * this.#scene.blockSize && random.chance(0.12)) {
      this.#toWear--;
      this.device.cells.wearOut(address, random.pick(["program", "erase", "both"]));
    }
    const counts = access === "read" ? plan?.readsToo && bytes.length > 0 : plan?.fault !== "misread";
    if (!plan || !counts || plan.left-- !== 0) return run();
    this.strikes++;
    this.#struck = plan.fault;
    if (plan.fault === "cut") this.device.power.cutAt(1, { seed: random.below(2 ** 30) });
    if (plan.fault === "brown-out") this.device.power.restart();
    if (plan.fault !== "timeout" || random.chance(0.6)) run();
    if (plan.fault === "misread") bytes[random.below(bytes.length)] ^= 1 << random.below(8);
    if (plan.fault === "timeout") throw Object.assign(new Error("the chip did not answer"), { code: "ETIMEDOUT" });
  };
}
