// What the driver tells an application of its chip. It sends nothing.
import { hex } from "../base/bytes.js";
import { coded } from "../base/errors.js";
import { toHex } from "../base/kernels/index.js";
import type { Protocol } from "../bus/operation.js";
import { eraseUnitOf } from "../chip/erase-map.js";
import type { AddressScheme, Region } from "../chip/facts.js";
import { needFeature } from "../chip/parameters.js";
import { ENTER_4_BYTE, SINGLE, WRITE_DISABLE, WRITE_ENABLE } from "../chip/port.js";
import { regionsOfChip } from "./change/erase-plan.js";
import { canSuspend } from "./change/suspend.js";
import type { Device } from "./link/device.js";

/** Something that not every chip has. */
export type Feature = "suspend" | "powerDown" | "protection" | "otp" | "uniqueId";

/** What the driver found, and what it chose. */
export interface SpiNorInfo {
  /** The part table's name for this ID, which later parts often share, or `unknown-` and the ID. */
  readonly name: string;
  readonly vendor: string | undefined;
  /** The maker byte and two device bytes in hexadecimal, after any 7Fh continuation codes. */
  readonly jedecId: string;
  readonly sizeBytes: number;
  /** @internal Where a "rest" partition ends, and how much of the chip is joined with others, if not `sizeBytes`. */
  readonly layoutSizeBytes?: number | undefined;
  readonly pageSize: number;
  /** The smallest size that erases exactly at each of its multiples, anywhere on the chip. It is 1 for F-RAM. */
  readonly eraseSize: number;
  /** The erase sizes of each region, from address 0 up. A uniform chip has one region. */
  readonly sectorMap: readonly Region[];
  /** Above 1, each aligned unit of this many bytes may be programmed only once between erases. */
  readonly writeAlign: number;
  readonly addressing: AddressScheme;
  readonly readProtocol: Protocol;
  readonly programProtocol: Protocol;
  readonly features: readonly Feature[];
  /** The corrections made to what the chip says of itself, by name. */
  readonly fixUps: readonly string[];
  /** What looks wrong, and why anything slower or smaller than the chip's best is in use. */
  readonly notes: readonly string[];
}

/** How code without this driver, such as a boot stage, can read the whole chip on one line. */
export interface BootRead {
  readonly command: number;
  readonly addressBytes: number;
  readonly dummyClocks: number;
  /** What to send first, each as a chip select of its own. */
  readonly setup: number[][];
}

export function jedecIdOf(id: string): string {
  let start = 0;
  while (id.startsWith("7f", start)) start += 2;
  return id.slice(0, start + 6);
}

export function infoOf(device: Device): SpiNorInfo {
  const { chip, identity, addressing } = device;
  const route = device.unproven ?? device.route;
  const { name, sizeBytes, pageSize, writeAlign, deepPowerDown, protection, otp, readUniqueId } = chip;
  const sectorMap = Object.freeze(
    regionsOfChip(chip).map((region) =>
      Object.freeze({ ...region, eraseSizes: Object.freeze([...region.eraseSizes]) }),
    ),
  );
  const has = {
    suspend: canSuspend(device),
    powerDown: deepPowerDown,
    protection,
    otp,
    uniqueId: readUniqueId,
  };
  return Object.freeze({
    name,
    vendor: identity.vendor,
    jedecId: jedecIdOf(identity.id),
    sizeBytes,
    ...(chip.layoutSizeBytes && { layoutSizeBytes: chip.layoutSizeBytes }),
    pageSize,
    eraseSize: eraseUnitOf(sectorMap, 0, sizeBytes),
    sectorMap,
    writeAlign,
    addressing: addressing.scheme,
    readProtocol: route.read.protocol,
    programProtocol: route.program.protocol,
    features: Object.freeze((Object.keys(has) as Feature[]).filter((feature) => has[feature])),
    fixUps: Object.freeze([...chip.fixUps]),
    notes: Object.freeze([...chip.notes]),
  });
}

export function bootReadOf({ chip, addressing }: Pick<Device, "chip" | "addressing">): BootRead {
  const { scheme, bytes } = addressing;
  const command = addressing.opcodeOf(chip.reads[SINGLE]);
  const needsMore = chip.toChipAddress ?? chip.dies?.separate ?? (scheme === "extended" || scheme === "bank");
  if (needsMore || !command || bytes === 2)
    throw coded("ENOTSUP", `no single read command reaches all of ${chip.name}`);
  const setup =
    scheme === "command"
      ? [[WRITE_ENABLE], [ENTER_4_BYTE], [WRITE_DISABLE]]
      : scheme === "register"
        ? [[0x17, 0x80]]
        : [];
  return { command, addressBytes: bytes, dummyClocks: 0, setup };
}

const DUMP_LINE_BYTES = 32;

export function dumpSfdp({ chip, identity }: Pick<Device, "chip" | "identity">): string {
  let text = "";
  for (const { address, bytes } of needFeature(chip, identity.sfdp, "SFDP").segments) {
    for (let at = 0; at < bytes.length; at += DUMP_LINE_BYTES) {
      text += `${hex(address + at, 6)}: ${toHex(bytes, at, Math.min(DUMP_LINE_BYTES, bytes.length - at))}\n`;
    }
  }
  return text;
}
