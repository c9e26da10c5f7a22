// The checks that program and erase one sector, which they leave erased.
import { hex } from "../base/bytes.js";
import { checkInteger, coded } from "../base/errors.js";
import { crc32, findDifference, findOther } from "../base/kernels/index.js";
import { formatSize } from "../base/size.js";
import { eraseUnitOf } from "../chip/erase-map.js";
import { checkErasable, planNextErase } from "../nor/change/erase-plan.js";
import type { Device } from "../nor/link/device.js";
import { scanRange } from "../nor/link/read.js";
import { explainDifference, SAMPLE_BYTES } from "../nor/open/compare-reads.js";
import { type SpiNor, WITH_DEVICE } from "../nor/spi-nor.js";
import type { Finding } from "./report.js";

/** Bytes that use every data line, and that do not repeat within the largest page. */
function patternOf(length: number): Uint8Array {
  let state = 0x1d0f;
  return new Uint8Array(length).map(() => (state = (state * 75 + 74) % 65537));
}

/** A sector that the self-test may destroy. */
export class ScratchSector {
  readonly address: number;
  readonly #nor: SpiNor;
  readonly #device: Device;
  readonly #length: number;
  readonly #pattern: Uint8Array;
  #oldValue: number | undefined;
  #eraseUs = 0;
  #programUs = 0;

  constructor(nor: SpiNor, device: Device, address: number) {
    const { sectorMap, sizeBytes, pageSize } = nor.info;
    checkInteger("scratch", address, 0, sizeBytes - 1);
    const length = Math.max(eraseUnitOf(sectorMap, address, address + 1), pageSize, SAMPLE_BYTES);
    if (address % length !== 0)
      throw coded("EALIGN", `scratch must be a multiple of ${formatSize(length)}`, RangeError);
    checkErasable(device.chip, address, address + length);
    this.address = address;
    this.#nor = nor;
    this.#device = device;
    this.#length = length;
    this.#pattern = patternOf(Math.max(pageSize, SAMPLE_BYTES));
  }

  /** On a chip that is smaller than it claims, this sector may be another one, which holds data. */
  checkIsOwn(): Finding | undefined {
    if (this.#findOther(0xff) < 0) return undefined;
    const own = this.#checksum(this.address);
    const wrap = this.#findEcho((other) => other < this.address && this.#checksum(other) === own);
    if (wrap === 0) return undefined;
    // Sectors filled with one value are alike on a good chip too.
    const [first] = this.#read(this.address, 1);
    if (this.#findOther(first) >= 0) return this.#tooSmall(wrap);
    if (this.#device.chip.eraseTypes.length > 0)
      return ["inconclusive", "the sector holds the same as a lower one; erase it first"];
    // F-RAM leaves the factory full of zeros.
    this.#oldValue = first;
    return undefined;
  }

  /** Puts back the one value that the sector held, once it has turned out to be a lower one too. */
  restore(): void {
    if (this.#oldValue !== undefined) this.#nor.write(new Uint8Array(this.#length).fill(this.#oldValue), this.address);
  }

  checkErase(): Finding {
    this.#eraseUs = this.#time(() => this.#nor.erase(this.address, this.#length));
    const used = this.#findOther(0xff);
    if (used >= 0) return ["fail", `${hex(used, 6)}h is not blank afterwards: the sector may be worn out`];
    return ["pass", `${formatSize(this.#length)} at ${hex(this.address, 6)}h`];
  }

  checkProgram(): Finding {
    const data = this.#pattern.subarray(0, SAMPLE_BYTES);
    this.#nor.write(data, this.address);
    const cause = explainDifference(data, this.#read(this.address, data.length), this.#device.route.program.protocol);
    return cause
      ? ["fail", `the data reads back wrongly: the sector may be worn out, or ${cause}`]
      : ["pass", `${data.length} bytes read back`];
  }

  /**
   * Looks for the pattern wherever one address bit differs, and sees whether erasing the sector takes it away there
   * too.
   */
  checkSize(): Finding {
    const data = this.#pattern.subarray(0, SAMPLE_BYTES);
    const holdsData = (other: number): boolean =>
      findDifference(this.#read(other, data.length), 0, data, 0, data.length) < 0;
    const wrap = this.#findEcho(holdsData);
    this.clean();
    if (wrap > 0 && this.#findEcho(holdsData) !== wrap) return this.#tooSmall(wrap);
    return ["pass", `${formatSize(this.#nor.info.sizeBytes)}, with no address bit ignored`];
  }

  /** A chip with smaller pages wraps the data round onto itself. */
  checkPageSize(): Finding {
    const { pageSize } = this.#nor.info;
    const data = this.#pattern.subarray(0, pageSize);
    this.#programUs = this.#time(() => this.#nor.write(data, this.address));
    const stored = this.#read(this.address, pageSize);
    if (findDifference(stored, 0, data, 0, pageSize) >= 0) {
      return ["fail", `${pageSize} bytes do not fit a page: the part may be a clone; override pageSize`];
    }
    if (this.#device.prepared.program.maxLength < pageSize) return ["inconclusive", "the bus cannot send a whole page"];
    return ["pass", `${pageSize} bytes`];
  }

  checkTiming(): Finding {
    const { chip, port } = this.#device;
    const { program } = this.#device.prepared;
    const detail = `erase ${Math.round(this.#eraseUs / 1000)} ms, program ${Math.round(this.#programUs)} us`;
    const maxMs = chip.eraseTypes.length > 0 && planNextErase(chip, this.address, this.address + this.#length).maxMs;
    if (!maxMs) return ["inconclusive", `${detail}; the chip states no limits`];
    // The driver's own time and the wire's are in the measurement too.
    const pieces = Math.ceil(chip.pageSize / program.maxLength);
    const slackUs = 5000 + (24e6 * chip.pageSize) / (port.bus.hz ?? 1e6);
    const readsBack = chip.verifyErase || this.#device.options.verify ? (slackUs * this.#length) / chip.pageSize : 0;
    const isSlow =
      this.#eraseUs > 1000 * maxMs + slackUs + readsBack || this.#programUs > pieces * chip.pageProgramMaxUs + slackUs;
    return isSlow ? ["fail", `${detail}, which is beyond its limits: the chip may be worn out`] : ["pass", detail];
  }

  clean(): void {
    this.#nor.erase(this.address, this.#length);
  }

  #tooSmall(wrap: number): Finding {
    return [
      "fail",
      `addresses repeat every ${formatSize(wrap)}: the chip is smaller than it claims, and may be a fake`,
    ];
  }

  /** The lowest address bit whose change leads to a sector that `echoes` this one, or 0. */
  #findEcho(echoes: (other: number) => boolean): number {
    const { address } = this;
    const { sizeBytes } = this.#nor.info;
    for (let bit = 1; bit < sizeBytes; bit *= 2) {
      const other = address % (2 * bit) >= bit ? address - bit : address + bit;
      if (bit >= this.#length && other + this.#length <= sizeBytes && echoes(other)) return bit;
    }
    return 0;
  }

  #checksum(address: number): number {
    let crc = -1;
    const add = (stored: Uint8Array, _: number, count: number): number => ((crc = crc32(crc, stored, 0, count)), -1);
    this.#nor[WITH_DEVICE]((device) => scanRange(device, address, this.#length, add), address, this.#length);
    return crc;
  }

  #findOther(value: number): number {
    const find = (stored: Uint8Array, _: number, count: number): number => findOther(value, stored, 0, count);
    const { address } = this;
    return this.#nor[WITH_DEVICE]((device) => scanRange(device, address, this.#length, find), address, this.#length);
  }

  #read(address: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.#nor.read(bytes, address);
    return bytes;
  }

  #time(task: () => void): number {
    const { clock } = this.#device.port.bus;
    const start = clock.now();
    task();
    return clock.now() - start;
  }
}
