// Simulated chips, with faults and power cuts. It may use only base and bus, and never the driver, so that one mistake
// cannot hide in both. Read machine/chip.ts first. mock-bus.ts wires a chip to the driver; flash.ts is a much faster
// Flash object with no chip or bus.
//
//   families/    how each vendor's real parts behave, as traits
//   tables/      reading and writing SFDP tables
//   mechanisms/  the commands that each trait gives a chip
//   machine/     the chip itself: pins, dies and registers
export type { Cells, WearFault } from "./cells.js";
export { type Board, SimulatedChip } from "./machine/chip.js";
export type { ChipState, HeardCommand } from "./machine/core.js";
export type { WiringFaults } from "./machine/master.js";
export type { ChipTraits } from "./machine/traits.js";
export { SimulatedClock } from "./clock.js";
export type { ChipDescription } from "./description.js";
export { SimulatedFlash, type SimulatedFlashOptions } from "./flash.js";
export { MockBus, type MockBusOptions } from "./mock-bus.js";
export { type CutOptions, PowerSupply, type Tear } from "./power.js";
export { presetNames } from "./presets.js";
export { randomChip } from "./random-chip.js";
export type { Violation } from "./violation.js";
