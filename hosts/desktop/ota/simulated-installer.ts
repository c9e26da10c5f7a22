import { type ByteBuffer, bytesOf } from "../../../src/base/bytes.js";
import { checkInteger } from "../../../src/base/errors.js";
import { checkInstallation, checkOptions } from "../../../src/ota/arguments.js";
import type { FailureReason, Installation, Installer, InstallerStatus } from "../../../src/ota/index.js";

/** What `new SimulatedInstaller` takes. */
export interface SimulatedInstallerOptions {
  /** The firmware that runs at first. */
  readonly firmware?: ByteBuffer | undefined;
  /** How many boots new firmware gets to confirm itself; 3 by default. */
  readonly trialBoots?: number | undefined;
  readonly maxSize?: number | undefined;
}

/** A board's installer and bootloader, in memory. Keep it across restarts, and make a new `Updater` after each. */
export class SimulatedInstaller implements Installer {
  readonly needsBackup = false;
  readonly maxSize: number;
  readonly #trialBoots: number;
  #running: Uint8Array;
  /** The firmware that waits for a restart, or the previous one during a trial. */
  #other: Uint8Array;
  #status: InstallerStatus = { state: "confirmed", ticket: 0 };
  #bootsLeft = 0;

  constructor({ firmware, trialBoots, maxSize }?: SimulatedInstallerOptions);
  constructor(options: SimulatedInstallerOptions = {}) {
    checkOptions("SimulatedInstaller", options, "{ firmware, trialBoots, maxSize }");
    const { firmware = new Uint8Array(0), trialBoots = 3, maxSize = Infinity } = options;
    if (maxSize !== Infinity) checkInteger("maxSize", maxSize, 0, Number.MAX_SAFE_INTEGER);
    checkInteger("trialBoots", trialBoots, 1, Number.MAX_SAFE_INTEGER);
    this.#running = this.#other = new Uint8Array(bytesOf(firmware));
    this.#trialBoots = trialBoots;
    this.maxSize = maxSize;
  }

  /** The firmware that runs. */
  get firmware(): Uint8Array {
    return this.#running;
  }

  check(): void {
    // A board would check that the firmware is meant for it. Here any bytes will do.
  }

  async install(installation: Installation): Promise<void> {
    checkInstallation(installation);
    const firmware = new Uint8Array(installation.size);
    const ticket = this.#status.ticket + 1;
    await installation.read((piece, position) => firmware.set(piece, position));
    installation.begin(ticket);
    this.#other = firmware;
    this.#bootsLeft = this.#trialBoots;
    this.#status = { state: "installing", ticket };
  }

  status(): InstallerStatus {
    return this.#status;
  }

  confirm(): void {
    this.#status = { ...this.#status, state: "confirmed" };
  }

  revert(): void {
    this.#rollBack("rejected");
  }

  /** Does what a bootloader would. Unlike a board's, it returns. */
  restart(): void {
    if (this.#status.state === "installing") {
      [this.#running, this.#other] = [this.#other, this.#running];
      this.#status = { ...this.#status, state: "trial" };
    }
    if (this.#status.state === "trial" && this.#bootsLeft-- === 0) this.#rollBack("unconfirmed");
  }

  #rollBack(reason: FailureReason): void {
    this.#running = this.#other;
    this.#status = { ...this.#status, state: "reverted", reason };
  }
}
