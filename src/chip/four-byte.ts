// Most commands that take three address bytes have a twin: another opcode that does the same and always takes four.
import type { Protocol } from "../bus/operation.js";
import type { Command, Commands } from "./facts.js";
import type { Parameters } from "./parameters.js";

/** Pairs of a 3-byte opcode and its 4-byte twin. Semper's tables already name 7Ch, the twin. */
const TWINS =
  "\x7c\x7c\x03\x13\x0b\x0c\x3b\x3c\xbb\xbc\x6b\x6c\xeb\xec\x8b\x7c\xcb\xcc\x0d\x0e\xbd\xbe\xed\xee\x02\x12\x32\x34\x38\x3e\x20\x21\x52\x5c\xd8\xdc";

/** The usual 4-byte twin of an opcode. */
export function twinOf(opcode = 0): number | undefined {
  const at = TWINS.indexOf(String.fromCharCode(opcode));
  return at % 2 === 0 ? TWINS.charCodeAt(at + 1) : undefined;
}

/** Gives each read and program command its usual twin, if `has` says that the chip has it. */
export function addCommandTwins(chip: Parameters, has: (twin: number) => boolean): void {
  const withTwin = (command: Command): Command => {
    const opcode4B = twinOf(command.opcode);
    return opcode4B && has(opcode4B) ? { ...command, opcode4B } : command;
  };
  const addTo = (commands: Commands): void => {
    for (const protocol in commands)
      commands[protocol as Protocol] = withTwin(commands[protocol as Protocol] as Command);
  };
  addTo(chip.reads);
  addTo(chip.programs);
  if (chip.fastRead) chip.fastRead = withTwin(chip.fastRead);
}

/** Gives the erase types their usual twins. Many chips lack 5Ch, the one for 32 KiB. */
export function addEraseTwins(chip: Parameters, has5C: boolean): void {
  chip.eraseTypes = chip.eraseTypes.map((type) =>
    type.opcode === 0x52 && !has5C ? type : { ...type, opcode4B: twinOf(type.opcode) ?? type.opcode4B },
  );
}

/** For a chip that has the usual 4-byte opcodes but no table that lists them. */
export function addUsualTwins(chip: Parameters, has5C = false): void {
  addCommandTwins(chip, () => true);
  addEraseTwins(chip, has5C);
}
