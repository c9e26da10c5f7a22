// What the updater adds to `spi-nor/host` on an RP2040.
// This module only joins ../installer/boot-installer.ts, which does the work, to the C beside that file.
import type { HostInstallerOptions } from "../../xs/modules/types/installer-options.js";
import { restart } from "../../xs/modules/restart.js";
import { verifier } from "../../xs/modules/verifier.js";
import { type Board, BootInstaller } from "../installer/boot-installer.js";

export type { HostInstallerOptions };
export { verifier };

const board: Board = Object.freeze({
  read(buffer: Uint8Array, offset: number): void {
    return native("xs_nor_boot_read").call(this, buffer, offset);
  },
  program(page: Uint8Array, offset: number): void {
    return native("xs_nor_boot_program").call(this, page, offset);
  },
  eraseSector(offset: number): void {
    return native("xs_nor_boot_eraseSector").call(this, offset);
  },
  firmwareEnd(): number {
    return native("xs_nor_boot_firmwareEnd").call(this);
  },
  roomEnd(): number {
    return native("xs_nor_boot_roomEnd").call(this);
  },
  endTrial(): void {
    return native("xs_nor_boot_endTrial").call(this);
  },
  restart,
});

/** Replaces the whole firmware, through the boot stage. */
export class HostInstaller extends BootInstaller {
  constructor(options: HostInstallerOptions) {
    super(board, verifier, options);
  }
}
