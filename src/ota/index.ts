// Firmware updates: receiving a signed image into a partition, verifying it, and keeping or reverting it after a trial.
// It may use only base: the flash, the cryptography and the board's installer are handed in. Read updater.ts first;
// then download.ts for how an image arrives, and journal.ts for the state that outlasts a power cut.
export type { Download, Offer } from "./download.js";
export type { UpdateState } from "./journal-entry.js";
export type { ImageInfo, Source } from "./image.js";
export type { InstallOptions } from "./installation.js";
export type { FailureReason, Installation, Installer, InstallerStatus } from "./installer.js";
export type { Hash, PublicKey, Verifier } from "./signature.js";
export { type UpdateFailure, Updater, type UpdaterOptions, type UpdateStatus } from "./updater.js";
