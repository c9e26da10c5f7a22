import { coded, messageOf } from "../../../../src/base/errors.js";
import { fill } from "../../../../src/base/kernels/index.js";
import type { SpiBusOptions } from "../../../../src/bus/spi-bus.js";
import { checkWiring, type Wiring } from "./wiring.js";

/** What the bus uses of an ECMA-419 SPI object. */
interface Spi {
  read(buffer: Uint8Array): unknown;
  write(buffer: Uint8Array): void;
  flush(): void;
  close?(): void;
}

/** What the bus uses of an ECMA-419 Digital object. */
interface Pin {
  write(level: 0 | 1): void;
  close(): void;
}

/** The ECMA-419 classes, as in `device.io`. */
interface Io {
  readonly SPI?: new (options: never) => Spi;
  readonly Digital: { new (options: never): Pin; readonly Output: number };
}

/** `HostBus`'s options, except that the bus always uses one line each way. */
export interface PortableBusOptions extends Wiring {
  /** The `SPI` and `Digital` classes. The default is `device.io`. */
  readonly io?: Io | undefined;
  /** An open SPI object to share, made without `select`. `hz` should then say its rate. It is left open. */
  readonly spi?: Spi | undefined;
}

const DEFAULT_HZ = 20_000_000;

/** The Pico drops reads above 255 bytes without a word, and the ESP32's DMA stores whole words. */
const MAX_READ = 252;

/** The SPI class takes at most this much in one write. */
const MAX_WRITE = 65_535;

/** The Pico's SPI class does not check its pins. Bits 0 and 1 of a GPIO number give its role, and bit 3 its block. */
function checkPicoPins({ clock, data: [out, input] }: Wiring): void {
  const block = clock & 8;
  if ((clock & 3) === 2 && (out & 11) === (block | 3) && (input & 11) === block) return;
  const pins = block
    ? "10, 14, 26; IO0 11, 15, 27; IO1 8, 12, 24, 28"
    : "2, 6, 18, 22; IO0 3, 7, 19, 23; IO1 0, 4, 16, 20";
  throw coded("EINVAL", `these are not the pins of one SPI block; SPI${block >> 3} has clock ${pins}`, RangeError);
}

/** The rate to ask of the SPI class, which is at most `hz`. */
function rateUpTo(hz: number, platform: unknown): number {
  // ESP-IDF takes the divider of 80 MHz that is nearest, even if it is faster. The SPI class also turns off its timing
  // check, and through the classic ESP32's matrix reads come back wrong with a divider below 3.
  if (platform === "esp32") return Math.floor(80e6 / Math.max(Math.ceil(80e6 / (hz + 0.999)), 3));
  return Math.min(hz, platform === "pico" ? 50e6 : 40e6);
}

/** Opens the pins, and returns them as the master of an `SpiBus`. */
export function openMaster(options: PortableBusOptions, platform: unknown): SpiBusOptions {
  checkWiring(options);
  const { clock, select, data, spi: shared, io = (globalThis as { device?: { io: Io } }).device?.io } = options;
  const { SPI, Digital } = io ?? {};
  if (!Digital || !(shared ?? SPI)) {
    throw coded(
      "ENOTSUP",
      "PortableBus needs the SPI and Digital classes: pass io, or include modules/io/manifest.json",
    );
  }
  if (platform === "pico") checkPicoPins(options);
  const hz = shared ? options.hz : rateUpTo(options.hz ?? DEFAULT_HZ, platform);
  const port = options.port ?? (platform === "esp32" ? 1 : undefined);
  // The SPI class takes the boot flash's port, fails to start it without a word, and crashes at the first write.
  if (platform === "esp32" && port === 0) throw coded("EINVAL", "port must be 1 (SPI2) or 2 (SPI3)", RangeError);

  const pins: Pin[] = [];
  const close = (): void => pins.forEach((pin) => pin.close());
  let spi: Spi;
  try {
    // The SPI class starts its own chip select low and misses the first command, so this one is a plain output.
    // WP# and HOLD# are held high too.
    for (const pin of [select, ...data.slice(2, 4)]) {
      const output = new Digital({ pin, mode: Digital.Output, initialValue: 1 } as never);
      pins.push(output);
      output.write(1);
    }
    const settings = { clock, out: data[0], in: data[1], hz, mode: 0, ...(port !== undefined && { port }) };
    spi = shared ?? new (SPI as Required<Io>["SPI"])(settings as never);
  } catch (error) {
    close();
    const cause = messageOf(error);
    throw coded(
      cause.includes("in use") ? "EBUSY" : "EINVAL",
      `cannot open pins ${[clock, select, ...data]}: ${cause}`,
    );
  }

  const [chipSelect] = pins;
  const idle = Uint8Array.of(0xff);
  return {
    hz,
    maxTransfer: MAX_WRITE,
    transfer(send, receive): void {
      // One byte is sent with the chip deselected. That makes a display on the same bus finish and let go of it, and
      // settles the clock in mode 0.
      spi.write(idle);
      spi.flush();
      // Reads are full duplex, and ones are harmless to a chip in any mode.
      const { length } = receive;
      if (length > 0) fill(0xff, receive, 0, length);
      chipSelect.write(0);
      try {
        // SpiBus sends only from the start of its own buffers, which are word-aligned as the Pico needs.
        spi.write(send);
        for (let at = 0; at < length; at += MAX_READ) {
          spi.read(length > MAX_READ ? receive.subarray(at, at + MAX_READ) : receive);
        }
        spi.flush();
      } finally {
        chipSelect.write(1);
      }
    },
    close(): void {
      if (!shared) spi.close?.();
      close();
    },
  };
}
