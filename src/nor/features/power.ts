import { schedule } from "../../base/clock.js";
import type { Device } from "../link/device.js";
import { need } from "../features.js";
import { ASLEEP } from "../state.js";

/** Longer than any known chip takes to fall asleep. It would miss a wake command sent sooner. */
const POWER_DOWN_US = 30;

/** Some chips forget their volatile bits in deep power-down, so the chip is parked first and set up again afterwards. */
export function powerDown(device: Device): void {
  const { chip, port } = device;
  const { enterOpcode } = need(chip, chip.deepPowerDown, "deep power-down");
  if (device.state === ASLEEP) return;
  device.park();
  port.command(enterOpcode);
  device.state = ASLEEP;
  port.bus.clock.delay(POWER_DOWN_US);
}

/** Calls back once nothing has touched it for a while. It keeps one timer, and does not set it anew at each touch. */
export class IdleTimer {
  readonly #device: Device;
  readonly #idleUs: number;
  readonly #onIdle: () => void;
  #touchedAt = 0;
  #cancel: (() => void) | undefined;

  constructor(device: Device, idleUs: number, onIdle: () => void) {
    this.#device = device;
    this.#idleUs = idleUs;
    this.#onIdle = onIdle;
  }

  touch(): void {
    this.#touchedAt = this.#device.port.bus.clock.now();
    if (!this.#cancel) this.#wait(this.#idleUs);
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #wait(us: number): void {
    const { clock } = this.#device.port.bus;
    this.#cancel = schedule(clock, us, () => {
      this.#cancel = undefined;
      const left = this.#touchedAt + this.#idleUs - clock.now();
      if (left >= 1) this.#wait(left);
      else this.#onIdle();
    });
  }
}
