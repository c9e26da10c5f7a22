// Which read and program commands a chip and a bus have in common. It sends nothing: open/negotiate.ts tries them.
import { coded } from "../../base/errors.js";
import { DATA, type Operation, type Protocol } from "../../bus/operation.js";
import type { Command } from "../../chip/facts.js";
import { octalDummyCycles } from "../../chip/from-sfdp.js";
import type { Parameters } from "../../chip/parameters.js";
import { OCTAL_DTR, type Port, SINGLE, WRITE_ENABLE } from "../../chip/port.js";
import type { Addressing } from "./addressing.js";
import { canEnter, modeOf, speakMode } from "./modes.js";

/** A way to read and a way to program that go together, and that both chip and bus have. */
export interface Route {
  readonly read: Operation & { readonly protocol: Protocol };
  readonly program: Operation & { readonly protocol: Protocol };
}

/** Fastest first. */
export const READ_ORDER: readonly Protocol[] = Object.freeze([
  OCTAL_DTR,
  "1S-8S-8S",
  "1S-1S-8S",
  "4S-4D-4D",
  "1S-4D-4D",
  "4S-4S-4S",
  "1S-4S-4S",
  "1S-1S-4S",
  "1S-2D-2D",
  "2S-2S-2S",
  "1S-2S-2S",
  "1S-1S-2S",
  "1S-1D-1D",
  SINGLE,
]);
const WIDE_PROGRAMS: readonly Protocol[] = Object.freeze(["1S-8S-8S", "1S-1S-8S", "1S-4S-4S", "1S-1S-4S"]);

/** Many chips allow no more for the read without dummy clocks. */
const SLOW_READ_HZ = 33_000_000;

function operationOf(
  port: Port,
  addressing: Addressing,
  protocol: Protocol,
  direction: "in" | "out",
  command: Command | undefined,
): Route["read"] | undefined {
  if (!command) return undefined;
  const isOctalDtr = protocol === OCTAL_DTR;
  const opcode = isOctalDtr ? command.opcode4B : addressing.opcodeOf(command);
  if (opcode === undefined || (isOctalDtr && addressing.scheme !== "opcodes")) return undefined;
  const latencies = isOctalDtr && direction === "in" ? port.chip.octal?.latencies : undefined;
  const dummyCycles = latencies?.length ? octalDummyCycles(latencies, port.bus.hz) : command.dummyCycles;
  const operation = port.operation(opcode, direction, addressing.bytes, dummyCycles, protocol, command.modeCycles);
  return port.bus.supports(operation) ? (operation as Route["read"]) : undefined;
}

/** Whether the bus can send commands and read the status in the mode that the port speaks. */
function reachesRegisters(port: Port): boolean {
  const { bus } = port;
  const octal = port.protocol === OCTAL_DTR ? port.chip.octal : undefined;
  const status = port.operation(0x05, "in", octal?.statusAddressBytes, octal?.statusDummyCycles);
  return bus.supports(port.operation(WRITE_ENABLE)) && bus.supports(status);
}

function programFor(port: Port, addressing: Addressing, readProtocol: Protocol): Route["program"] | undefined {
  const { programs } = port.chip;
  const mode = port.protocol;
  if (mode !== SINGLE) {
    // 2-2-2 and 4-4-4 use the single-line opcode, unless `programs` has an entry for the mode, even an empty one.
    const command = programs[mode === OCTAL_DTR || mode in programs ? mode : SINGLE];
    return reachesRegisters(port) ? operationOf(port, addressing, mode, "out", command) : undefined;
  }
  // A wide program is used only with a read on as many lines, because only reads are tested.
  for (let index = 0; index < WIDE_PROGRAMS.length && readProtocol !== SINGLE; index++) {
    const protocol = WIDE_PROGRAMS[index];
    const wide =
      programs[protocol] &&
      protocol[DATA] === readProtocol[DATA] &&
      operationOf(port, addressing, protocol, "out", programs[protocol]);
    if (wide) return wide;
  }
  return operationOf(port, addressing, SINGLE, "out", programs[SINGLE]);
}

function routeWith(
  port: Port,
  addressing: Addressing,
  protocol: Protocol,
  command: Command | undefined,
): Route | undefined {
  speakMode(port, modeOf(protocol));
  const read = operationOf(port, addressing, protocol, "in", command);
  const program = read && programFor(port, addressing, protocol);
  port.speak(SINGLE);
  return read && program && { read, program };
}

/** The route that reads in `protocol`, if there is one. The port must be speaking on one line. */
export function routeFor(
  port: Port,
  chip: Parameters,
  addressing: Addressing,
  protocol: Protocol,
  statefulModes: boolean,
): Route | undefined {
  const { bus } = port;
  // On one line the plain route serves. Only if the clock rate is unknown, and so may be high, is the fast read tried.
  const command = protocol !== SINGLE ? chip.reads[protocol] : bus.hz === undefined ? chip.fastRead : undefined;
  if (!command || (protocol[0] !== "1" && !(statefulModes && canEnter(chip, modeOf(protocol))))) return undefined;
  return routeWith(port, addressing, protocol, command);
}

/** The single-line route that is least likely to go wrong, against which the others are checked. */
export function plainRoute(port: Port, addressing: Addressing): Route {
  const { chip, bus } = port;
  const isFast = (bus.hz ?? 0) > SLOW_READ_HZ;
  const fast = (): Route | undefined => routeWith(port, addressing, SINGLE, chip.fastRead);
  const slow = (): Route | undefined => {
    const route = routeWith(port, addressing, SINGLE, chip.reads[SINGLE]);
    const capped = route && isFast && { ...route.read, maxHz: SLOW_READ_HZ };
    return capped && bus.supports(capped) ? { ...route, read: capped } : route;
  };
  const route = isFast ? (fast() ?? slow()) : (slow() ?? fast());
  if (route) return route;
  throw coded("ENOTSUP", `the bus has no read or no program command in common with ${chip.name}`);
}
