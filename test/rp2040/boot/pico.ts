// An RP2040 board on the desktop: the boot stage's real C and the real installer, over two simulated flashes.
import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { verifier } from "../../../hosts/desktop/modules/host.js";
import { BootInstaller } from "../../../hosts/rp2040/installer/boot-installer.js";
import { Updater } from "../../../src/ota/index.js";
import { PowerSupply, SimulatedFlash } from "../../../src/sim/index.js";
import { cache, root } from "../../support/needs.js";
import { imageOf, keys, randomBytes, stillClock } from "../../ota/support.js";

export const FIRMWARE = 0x4000;
export const wiring = { clock: 6, select: 7, data: [2, 3, 4, 5] };

let addon;

function decide(...parameters) {
  if (!addon) {
    const boot = path.join(root, "hosts/rp2040/boot");
    const sources = ["decide", "chip", "sha256"].map((name) => `${boot}/nor_boot_${name}.c`);
    const file = path.join(cache, `boot-stage-${process.pid}.node`);
    const flags = ["-std=c11", "-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-I", boot, "-o", file];
    if (process.platform === "darwin") flags.push("-undefined", "dynamic_lookup");
    mkdirSync(cache, { recursive: true });
    execFileSync("cc", [...flags, ...sources, path.join(root, "test/rp2040/boot/boot_stage_addon.c")]);
    addon = createRequire(import.meta.url)(file);
    rmSync(file);
  }
  return addon(...parameters);
}

/** A build's flash contents: what the installer looks for, and then noise. */
export function release(major: number, length = 4500 + 300 * major) {
  const version = `${major}.0.0`;
  const bytes = new Uint8Array(FIRMWARE + length).fill(0xff);
  const view = new DataView(bytes.buffer);
  bytes.set(randomBytes(length, major), FIRMWARE);
  bytes.set(Buffer.from("NORB"), 0x110);
  view.setUint32(FIRMWARE + 4, 0x10004101, true);
  return { version, major, bytes, image: imageOf(version, { securityCounter: major }, bytes) };
}

export class Pico {
  readonly power = new PowerSupply();
  readonly own = new SimulatedFlash({ size: "64K", power: this.power });
  readonly chip: SimulatedFlash;
  /** Where the update partition lies on the chip, and how the boot stage is told to read it. */
  address = 0x1230000;
  bootRead = { command: 0x0b, addressBytes: 4, dummyClocks: 8, setup: [[0x06], [0xb7]] };
  chipPresent = true;
  /** The commands other than reads that the boot stage has sent. */
  readonly commands: string[] = [];
  /** Called before each of the boot stage's reads of the chip. */
  onChipRead?: (offset: number) => void;
  /** A power cut for the next boot to run into. */
  cut;
  watchdog = false;
  running;
  readonly #releases;
  readonly #page = Buffer.alloc(256);

  /** It starts with the first of `releases`, and knows the others when it sees them. */
  constructor(releases, chipOptions = {}) {
    this.chip = new SimulatedFlash({ size: "96K", ...chipOptions, power: this.power });
    const status = this.chip.status();
    this.chip.status = () => ({ ...status, address: this.address });
    this.own.cells.poke(0, releases[0].bytes);
    this.#releases = releases;
  }

  /** Powers up and runs the boot stage. Gives the version that runs, and throws if that is not wholly one release. */
  boot({ hung = false } = {}): string | undefined {
    this.power.restart();
    if (this.cut) this.power.cutAt(this.cut.nth, this.cut);
    this.cut = undefined;
    const verdict = ["run", "trial", "wait"][decide(hung, this.#hardware, this.#page)];
    this.watchdog = verdict === "trial";
    this.running = undefined;
    if (verdict === "wait") return undefined;
    this.running = this.#releases.find(
      ({ bytes }) => !Buffer.compare(this.own.cells.peek(FIRMWARE, bytes.length - FIRMWARE), bytes.subarray(FIRMWARE)),
    );
    if (!this.running) throw new Error("the boot stage started firmware that is not whole");
    return this.running.version;
  }

  /** The updater that the running firmware would make. */
  open(options = {}, installerOptions = {}): Updater {
    const { own, running } = this;
    const board = {
      read: (buffer, offset) => void own.read(buffer, offset),
      program: (page, offset) => own.write(page, offset),
      eraseSector: (offset) => own.eraseBlock(offset / 4096),
      firmwareEnd: () => running.bytes.length,
      roomEnd: () => own.cells.size,
      endTrial: () => void (this.watchdog = false),
      restart() {},
    };
    const nor = { bootRead: () => this.bootRead };
    const installer = new BootInstaller(board, verifier, { nor, wiring, ...installerOptions });
    const { version } = running;
    return new Updater({ flash: this.chip, verifier, installer, keys, version, clock: stillClock, ...options });
  }

  /** Gives a function that puts both flashes back as they are now. */
  save(): () => void {
    const flashes = [this.own, this.chip];
    const copies = flashes.map((flash) => flash.clone());
    return () => flashes.forEach((flash, index) => flash.cells.copyFrom(copies[index].cells));
  }

  readonly #hardware = (kind: number, first: number, second: number) => {
    const page = this.#page;
    if (kind === 0) this.own.readRange!(page, first, 0, second);
    else if (kind === 1) this.own.eraseBlock(first / 4096, (first + second) / 4096);
    else if (kind === 2) this.own.writeRange!(page, first, 0, second);
    else if (!this.chipPresent) page.fill(0xff);
    else if (page[0] === 0x0b && first === 6) {
      this.onChipRead?.(page.readUInt32BE(1) - this.address);
      this.chip.read(page.subarray(0, second), page.readUInt32BE(1) - this.address);
    } else {
      this.commands.push(page.toString("hex", 0, first));
      page.fill(0);
    }
  };
}
