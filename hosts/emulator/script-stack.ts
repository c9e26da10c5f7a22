import type { Board } from "./rp2040/board.js";
import type { Firmware } from "./rp2040/firmware.js";
import type { Memory } from "./rp2040/memory.js";
import { functionName } from "./moddable.js";

/** One call of the interpreter, `fxRunID`, which keeps the current JavaScript frame in a C local. */
interface Activation {
  readonly entryStack: number;
  readonly returnAddress: number;
  readonly frameLocal: number;
  readonly keys: number;
}

const LOAD_FRAME = 0x6880; // ldr rN, [r0, #8]
const MAX_DEPTH = 100;

/** Reads the interpreter's prologue to find that local. Returns its offset from the stack pointer at entry. */
function frameOffset(memory: Memory, entry: number): number | undefined {
  let offset = 0;
  let register: number | undefined;
  for (let at = entry; at < entry + 64; at += 2) {
    const op = memory.half(at);
    if (op >> 9 === 0b1011010) for (let list = op & 0x1ff; list; list &= list - 1) offset -= 4;
    else if (op >> 7 === 0b101100001) offset -= 4 * (op & 0x7f);
    else if ((op & ~7) === LOAD_FRAME) register = op & 7;
    else if (register !== undefined && op >> 8 === (0x90 | register)) return offset + 4 * (op & 0xff);
  }
  return undefined;
}

/** Follows the XS interpreter, and returns a function that names the JavaScript calls in progress, outermost first. */
export function watchScriptStack(board: Board): () => string[] {
  const { memory } = board;
  const activations: Activation[] = [];

  function dropFinished(): void {
    for (let last = activations.at(-1); last; last = activations.at(-1)) {
      if (last.entryStack > board.mcu.core.SP && memory.word(last.entryStack - 4) === last.returnAddress) return;
      activations.pop();
    }
  }

  board.hook("fxRunID", ({ core }, { symbols }: Firmware) => {
    dropFinished();
    const offset = frameOffset(memory, core.PC);
    const keys = symbols.get("gxKeys")?.address;
    if (offset === undefined || keys === undefined) return;
    activations.push({ entryStack: core.SP, returnAddress: core.LR, frameLocal: core.SP + offset, keys });
  });

  return () => {
    dropFinished();
    const last = activations.at(-1);
    const names: string[] = [];
    for (let frame = last && memory.word(last.frameLocal); frame && names.length < MAX_DEPTH;) {
      const name = functionName(memory, frame, last!.keys);
      if (name !== undefined) names.unshift(name || "(anonymous)");
      frame = memory.word(frame);
    }
    return names;
  };
}
