import { checkInteger, coded } from "../../../../src/base/errors.js";

/** How a chip is wired to the board. Pins are GPIO numbers. */
export interface Wiring {
  readonly clock: number;
  readonly select: number;
  /** IO0 (MOSI) and IO1 (MISO), then IO2 (WP#) and IO3 (HOLD#) if they are wired, then IO4 to IO7. */
  readonly data: readonly number[];
  /** The bus runs at the fastest rate that it has up to this one. The default is safe on short wires. */
  readonly hz?: number | undefined;
  /** A hardware SPI block. Without it, the bus chooses. */
  readonly port?: number | undefined;
}

/** Refuses what is wrong on any board. */
export function checkWiring(wiring: Wiring): void {
  if (!Array.isArray(wiring?.data) || ![2, 4, 8].includes(wiring.data.length)) {
    throw coded("EINVAL", "data must list 2, 4 or 8 pins, starting with IO0 (MOSI) and IO1 (MISO)", TypeError);
  }
  const pins = [wiring.clock, wiring.select, ...wiring.data];
  pins.forEach((pin, index) => {
    checkInteger(["clock", "select"][index] ?? `data[${index - 2}]`, pin, 0, 254);
    if (pins.indexOf(pin) < index) throw coded("EINVAL", `pin ${pin} is given twice`, RangeError);
  });
  if (wiring.hz !== undefined) checkInteger("hz", wiring.hz, 1, 1e9);
  if (wiring.port !== undefined) checkInteger("port", wiring.port, 0, 7);
}
