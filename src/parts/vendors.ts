// parts/ has a file for each vendor: its IDs, its corrections to SFDP, and its own command sequences. No other layer
// names a part. It reaches a chip only through chip/port.ts, and never imports the driver. This file lists the vendors;
// read winbond.ts first for an example, with chip/part.ts for what a vendor may say.
import type { Vendor } from "../chip/part.js";
import { adesto } from "./adesto.js";
import { commonVendors } from "./common-vendors.js";
import { dataflash } from "./dataflash.js";
import { eon } from "./eon.js";
import { fujitsuFram, infineonFram, lapisFram } from "./fram.js";
import { intel } from "./intel.js";
import { issi } from "./issi.js";
import { micron } from "./micron.js";
import { amic, fudan, pmc } from "./plain.js";
import { semper } from "./semper.js";
import { spansion } from "./spansion.js";
import { sst } from "./sst.js";

/** Every vendor. They are searched in order. */
export const vendors: readonly Vendor[] = Object.freeze([
  ...commonVendors,
  issi,
  adesto,
  micron,
  spansion,
  semper,
  sst,
  eon,
  intel,
  dataflash,
  infineonFram,
  fujitsuFram,
  lapisFram,
  amic,
  fudan,
  pmc,
]);
