// The modes in which the command too travels on several lines. The chip remembers them until it is reset.
import type { Protocol } from "../../bus/operation.js";
import type { Parameters } from "../../chip/parameters.js";
import { OCTAL_DTR, type Port, SINGLE } from "../../chip/port.js";

/** The protocol that commands and registers use while reads use `readProtocol`. */
export const modeOf = (readProtocol: Protocol): Protocol =>
  readProtocol[0] === "1" ? SINGLE : readProtocol[0] === "4" ? "4S-4S-4S" : readProtocol;

/** Has the port speak `mode`. It sends nothing. */
export function speakMode(port: Port, mode: Protocol): void {
  port.speak(mode, mode === OCTAL_DTR ? port.chip.octal?.extension : undefined);
}

/** Whether a volatile way into `mode`, and out again, is known. */
export function canEnter(chip: Parameters, mode: Protocol): boolean {
  const canReset = chip.softReset !== "none";
  if (chip.dies?.separate) return false;
  if (mode === OCTAL_DTR) return canReset && chip.octal?.enter !== undefined;
  if (mode === "2S-2S-2S") return canReset && chip.enter222 !== undefined;
  return Boolean(chip.enter444) && (canReset || chip.exit444Opcode !== undefined);
}

/** Follows the first of JESD216's methods that the chip lists. */
function enter444(port: Port, methods: number): void {
  if (methods & 3) {
    port.command(0x38);
  } else if (methods & 4) {
    port.command(0x35);
  } else if (methods & 8) {
    const { addressBytes, chip } = port;
    port.forEachDie((start) => {
      const [value] = port.read(0x65, 1, addressBytes, start + 0x800003, chip.registerDummyCycles ?? 8);
      port.enableAndWrite(0x71, [value | 0x40], addressBytes, start + 0x800003);
    });
  } else {
    port.enableAndWrite(0x61, [port.status(0x65) & 0x7f]);
  }
}

/** Switches the chip and the port to `mode`, and returns whether the chip answers there. */
export function enterMode(port: Port, chip: Parameters, mode: Protocol, dummyCycles: number): boolean {
  if (mode === OCTAL_DTR) chip.octal?.enter?.(port, dummyCycles);
  else if (mode === "2S-2S-2S") chip.enter222?.(port);
  else enter444(port, chip.enter444 ?? 0);
  speakMode(port, mode);
  port.bus.clock.delay(1);
  return port.latchResponds();
}

/** Takes an idle chip back to one line. A reset also undoes the read latency that came with the mode. */
export function leaveMode(port: Port): void {
  const { chip } = port;
  if (port.protocol === "4S-4S-4S" && chip.exit444Opcode) {
    port.command(chip.exit444Opcode);
    port.speak(SINGLE);
  } else {
    port.reset();
  }
}
