// registers/ has the status registers, and each vendor's configuration registers.
// Each file acts on the `Core` that it is given. Read this one first.
import { quadEnableBit } from "../../machine/admission.js";
import type { Core } from "../../machine/core.js";
import type { Die } from "../../machine/die.js";
import type { ChipTraits, StatusAccess } from "../../machine/traits.js";

/** The least that each quad-enable code promises. */
function accessOf({ quadEnable: code, statusAccess }: ChipTraits): Required<StatusAccess> {
  return {
    reads: code === 3 ? { sr2: 0x3f } : code >= 5 ? { sr2: 0x35 } : {},
    writes: code === 3 ? { sr2: 0x3e } : code === 6 ? { sr2: 0x31 } : {},
    sequence: code === 1 || code === 4 || code === 5 ? ["sr1", "sr2"] : ["sr1"],
    surplus: code === 6 ? "dropped" : "refused",
    shortWriteClears: code === 1,
    ...statusAccess,
  };
}

function isStatusLocked(core: Core, die: Die): boolean {
  const { protection } = core.traits;
  if (protection && die.has(protection.lockDown)) return true;
  // With quad enabled, the WP# pin is a data line.
  return die.has(["sr1", 0x80]) && core.writeProtectLow && !die.has(quadEnableBit(core.traits));
}

/** Writes registers at once if `store` is false, and otherwise as a job that a power cut can ruin. */
export function writeRegisters(core: Core, die: Die, values: Record<string, number>, store: boolean): void {
  const entries = Object.entries(values);
  const { registerBits, registerWriteUs, refusalClearsLatch } = core.traits;
  if (("sr1" in values || "sr2" in values) && isStatusLocked(core, die)) {
    if (refusalClearsLatch) die.latch = false;
    return core.ignore("protected", "the status register is locked");
  }
  const stores = entries.some(([name]) => (registerBits[name]?.writable ?? 0) & ~(registerBits[name]?.volatile ?? 0));
  if (!store || !stores) {
    for (const [name, value] of entries) die.write(name, value, false);
    core.counts.volatileWrites++;
    die.latch = false;
    return;
  }
  if (die.suspended) return core.violate("suspended", "a register cannot be stored while an erase is suspended");
  core.start(
    {
      kind: "register",
      // Dies never finish together.
      us: registerWriteUs * (1 + die.index / 10),
      finish(cut) {
        // The cells are erased to ones before the new value is programmed.
        const done = !cut || cut.tear === "after";
        if (cut?.tear !== "before") for (const [name, value] of entries) die.write(name, done ? value : 0xffff, true);
      },
    },
    die,
  );
}

/** The write latch, and reading and writing the status registers. */
export function status(core: Core): void {
  const { traits } = core;
  const { reads, writes, sequence, surplus, shortWriteClears } = accessOf(traits);
  const idleDies = (): Die[] => core.listeners.filter((die) => !core.isBusy(die));
  const setLatch = (on: boolean): void => idleDies().forEach((die) => (die.latch = on));

  core.addFlag(["sr1", 0x01], (die) => core.isBusy(die));
  core.addFlag(["sr1", 0x02], (die) => die.latch);
  core.define(0x06, { name: "write enable", run: () => setLatch(true) });
  core.define(0x04, { name: "write disable", run: () => setLatch(false) });
  core.states.set("write-enabled", { enter: () => setLatch(true), active: () => core.die.latch && !core.die.job });
  if (traits.volatileStatus) core.define(0x50, { name: "volatile write enable" });

  for (const [name, opcode] of Object.entries({ sr1: 0x05, ...reads })) {
    core.defineRegisterRead(opcode, name, () => core.readRegister(name));
  }

  const defineWrite = (opcode: number, names: readonly string[]): void =>
    core.define(opcode, {
      name: `write ${names[0]}`,
      takesData: true,
      run(_, data) {
        const volatile = traits.volatileStatus && core.previousOpcode === 0x50;
        if (!volatile && !core.die.latch) return core.ignore("no-latch", `a write of ${names[0]} without write enable`);
        const length = core.mode === "8D" ? 1 : data.length;
        if (length > names.length && surplus === "refused")
          return core.ignore("length", `too many bytes for ${names[0]}`);
        const values = Object.fromEntries(names.slice(0, length).map((name, index) => [name, data[index]]));
        if (length === 1 && names.length > 1 && shortWriteClears) values[names[1]] = 0;
        for (const die of idleDies()) writeRegisters(core, die, values, !volatile);
      },
    });
  defineWrite(0x01, sequence);
  for (const [name, opcode] of Object.entries(writes)) defineWrite(opcode, [name]);
}
