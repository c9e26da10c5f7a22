// What the updater adds to `spi-nor/host` on an ESP32: an installer that hands new firmware to ESP-IDF.
// It touches only the ESP32's own flash, through the SDK's `embedded:update` and ../nor_installer.c.
import flash from "embedded:storage/flash";
import update from "embedded:update";
import { codeOf, coded, messageOf } from "../../../src/base/errors.js";
import { checkInstallation } from "../../../src/ota/arguments.js";
import type { Installation, Installer, InstallerStatus, Source } from "../../../src/ota/index.js";
import { restart } from "../../xs/modules/restart.js";
import type { HostInstallerOptions } from "../../xs/modules/types/installer-options.js";

export type { HostInstallerOptions };
export { verifier } from "../../xs/modules/verifier.js";

/** The state and the reason for each `Outcome` of nor_installer.c, in its order. */
const STATES = Object.freeze([
  "confirmed",
  "installing",
  "trial",
  "reverted",
  "reverted",
  "reverted",
  "reverted",
] as const);
const REASONS = Object.freeze([undefined, undefined, undefined, "unconfirmed", "hung", "rejected", "damaged"] as const);

const IMAGE_MAGIC = 0xe9;
const IMAGE_HEADER_LENGTH = 24;

const idf = Object.freeze({
  /** The size of the partition that takes the next update, or 0 if ESP-IDF is not set up to update and roll back. */
  room(): number {
    return native("xs_nor_idf_room").call(this);
  },
  chipId(): number {
    return native("xs_nor_idf_chipId").call(this);
  },
  outcome(): number {
    return native("xs_nor_idf_outcome").call(this);
  },
  /** A number that identifies the build in the running partition, or in the other one. */
  ticket(running: boolean): number {
    return native("xs_nor_idf_ticket").call(this, running);
  },
  confirm(): void {
    return native("xs_nor_idf_confirm").call(this);
  },
  revert(): void {
    return native("xs_nor_idf_revert").call(this);
  },
});

/** Copies firmware into ESP-IDF's other partition, and leaves the trial to its bootloader, which allows one boot. */
export class HostInstaller implements Installer {
  readonly needsBackup = false;
  readonly maxSize = idf.room();

  constructor(options?: HostInstallerOptions);
  constructor() {
    if (this.maxSize > 0) return;
    throw coded("ENOTSUP", "updates need two OTA partitions and CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE");
  }

  check(firmware: Source): void {
    checkInstallation(firmware);
    const header = new Uint8Array(IMAGE_HEADER_LENGTH);
    if (firmware.size > header.length) firmware.read(header, 0);
    if (header[0] === IMAGE_MAGIC && (header[12] | (header[13] << 8)) === idf.chipId()) return;
    throw coded("EBOARD", "the image does not hold firmware for this kind of ESP32");
  }

  async install(installation: Installation): Promise<void> {
    checkInstallation(installation);
    let partition, writer: ReturnType<typeof update.open> | undefined;
    try {
      partition = flash.open({ path: "nextota" });
      writer = update.open({ partition, byteLength: installation.size });
      await installation.read((piece) => writer?.write(piece));
      installation.begin(idf.ticket(false));
      writer.complete();
    } catch (error) {
      throw codeOf(error) ? error : coded("EIO", `ESP-IDF did not take the firmware: ${messageOf(error)}`);
    } finally {
      writer?.close();
      partition?.close();
    }
  }

  status(): InstallerStatus {
    const outcome = idf.outcome();
    const state = STATES[outcome];
    return { state, ticket: idf.ticket(state === "trial" || state === "confirmed"), reason: REASONS[outcome] };
  }

  confirm(): void {
    idf.confirm();
  }

  revert(): void {
    idf.revert();
  }

  restart(): void {
    restart();
  }
}
