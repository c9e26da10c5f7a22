import { RP2040 } from "rp2040js";
import { expect, test } from "vitest";
import { Random } from "../../src/sim/random.js";
import { FastCore } from "../../hosts/emulator/rp2040/fast-core.js";
import { Memory, RAM_BASE } from "../../hosts/emulator/rp2040/memory.js";

const PC = RAM_BASE + 0x2000;
const DATA = RAM_BASE + 0x100;
const EDGES = [0, 1, 31, 32, 33, 255, 256, 0x7fffffff, 0x80000000, 0xffffffff];

function machine() {
  const rp2040 = new RP2040();
  const memory = new Memory();
  memory.attach(rp2040);
  return { core: rp2040.core, memory, data: Buffer.from(memory.ram.buffer, memory.ram.byteOffset, 0x800) };
}

test("every instruction that the fast core takes on ends as it does in rp2040js, in as many cycles", () => {
  const random = new Random(7);
  const word = () => random.below(2 ** 16) * 2 ** 16 + random.below(2 ** 16);
  const pointer = () => DATA + 4 * random.below(32);
  const styles = [word, () => random.pick(EDGES), pointer, () => (random.below(2) ? pointer() : 4 * random.below(8))];
  const [fast, judge] = [machine(), machine()];
  const fastCore = new FastCore(fast.core, fast.memory, new Uint8Array(0x8000));
  const words = Uint32Array.from({ length: 0x200 }, () => (random.below(2) ? word() : pointer() + 1));
  const stateOf = ({ core }: typeof fast) => `${core.registers.join()} ${core.APSR}`;
  const taken = new Set<number>();

  for (let op = 0; op < 0x10000; op++) {
    for (const style of styles) {
      const registers = [...Array.from({ length: 13 }, style), pointer(), style(), PC + 2 * random.below(2)];
      const [flags, second] = [word(), 0xf800 | random.below(0x800)];
      for (const { core, memory, data } of [fast, judge]) {
        core.registers.set(registers);
        core.APSR = flags;
        data.set(new Uint8Array(words.buffer));
        memory.view(core.PC, 4).set([op, op >> 8, second, second >> 8]);
      }
      const before = stateOf(fast);
      let cycles;
      try {
        cycles = fastCore.run(1);
      } catch (error) {
        expect(String(error)).toContain("unaligned");
        continue;
      }
      const expected = cycles ? `${judge.core.executeInstruction()} ${stateOf(judge)}` : `0 ${before}`;
      if (`${cycles} ${stateOf(fast)}` !== expected || !fast.data.equals(judge.data)) {
        expect.fail(`${op.toString(16)} from ${before} gave ${cycles} ${stateOf(fast)}, not ${expected}`);
      }
      if (cycles) taken.add(op);
    }
  }
  expect(taken.size).toBeGreaterThan(54_000);
});
