import { coded } from "../base/errors.js";
import { withAgreedReads } from "./agreed-reads.js";
import type { Image, Source } from "./image.js";
import type { Installation } from "./installer.js";
import { checkFits } from "./policy.js";
import { hexOf, type Verifier } from "./signature.js";
import type { Slot } from "./slot.js";
import { SlotWriter } from "./slot-writer.js";
import type { Staging } from "./staging.js";
import { hashImage, stream } from "./verify.js";

/** How `Updater.install` reports. */
export interface InstallOptions {
  /** `"firmware"` reads or copies the new firmware; `"backup"` saves the running one, where the board needs that. */
  readonly onProgress?: ((done: number, total: number, step: "firmware" | "backup") => void) | undefined;
}

/** Hands the verified image in `place` to an installer. */
export function installationOf(
  staging: Staging,
  place: Slot,
  backup: Slot | undefined,
  image: Image,
  verifier: Verifier,
  { onProgress }: InstallOptions,
): Installation {
  const { journal, pacer } = staging;
  const { version, securityCounter, firmwareSize } = image.info;
  let intact = false;

  async function digestOf(source: Source): Promise<Uint8Array> {
    const hash = verifier.createHash();
    await stream(source, 0, source.size, pacer, (piece) => void hash.update(piece));
    return hash.digest();
  }

  return {
    flash: place.flash,
    offset: place.start + image.header.firmwareOffset,
    size: firmwareSize,
    verifier,
    async read(consume) {
      intact = false;
      // The installer gets each piece before the hash is known, so every read is made twice.
      await hashImage(withAgreedReads(place), image, verifier, pacer, (piece, position) => {
        journal.checkOwner();
        onProgress?.(position + piece.length, firmwareSize, "firmware");
        return consume(piece, position);
      });
      intact = true;
    },
    async backUp(running) {
      const { size } = running;
      checkFits("backup of the running firmware", size, backup?.size ?? 0);
      // This stops any other updater that is at work in the slots.
      await staging.record({});
      const slot = backup as Slot;
      for (let second = false; ; second = true) {
        const writer = new SlotWriter(staging, slot, 0, size, 0);
        await stream(running, 0, size, pacer, (piece, position) => {
          onProgress?.(position + piece.length, size, "backup");
          return writer.write(piece);
        });
        await writer.flush();
        // The firmware is read anew, or a wrong read would be in both the copy and its digest.
        const digest = await digestOf(running);
        const copy = slot.part(writer.skip, size);
        const isSame = hexOf(await digestOf(copy)) === hexOf(digest);
        journal.checkOwner();
        if (isSame) return { offset: copy.start, digest };
        if (second) throw coded("EIO", `the backup at ${copy.describe(0)} reads back wrong; the flash is failing`);
      }
    },
    begin(ticket) {
      pacer.checkOpen();
      journal.checkOwner();
      if (!intact) throw coded("ESTATE", "an installer must read the firmware before it begins");
      journal.write({ state: "installing", ticket, imageVersion: version, imageCounter: securityCounter });
    },
  };
}
