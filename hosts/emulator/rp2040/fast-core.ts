import type { RP2040 } from "rp2040js";
import { locate, locateRam, type Memory } from "./memory.js";

/** The eight loads and stores, numbered as in their register-offset encodings. */
const STR = 0;
const STRH = 1;
const STRB = 2;
const LDRSB = 3;
const LDR = 4;
const LDRH = 5;
const LDRB = 6;
const LDRSH = 7;

/** An address's place in the table of hooked addresses. Addresses 64 KiB apart share one, which only costs a stop. */
export const watchIndex = (address: number): number => (address & 0xffff) >> 1;

/**
 * Runs the common Thumb instructions several times faster than rp2040js, with the same results and cycle counts. It
 * stops before anything else (peripherals, exceptions, faults, rare instructions), which rp2040js then executes.
 */
export class FastCore {
  /** It also stops after a call or an indirect jump to an address whose `watchIndex` is set here. */
  readonly #watched: Uint8Array;
  readonly #core: RP2040["core"];
  readonly #registers: Int32Array;
  readonly #memory: Memory;

  constructor(core: RP2040["core"], memory: Memory, watched: Uint8Array) {
    this.#core = core;
    this.#registers = new Int32Array(core.registers.buffer);
    this.#memory = memory;
    this.#watched = watched;
  }

  /** Begins instructions until `budget` cycles are spent, and returns how many were. One function, so that all stays in locals. */
  run(budget: number): number {
    const core = this.#core;
    const r = this.#registers;
    const watched = this.#watched;
    const { bytes, halves, words } = this.#memory;
    let pc = r[15] & ~1;
    if (locate(pc) < 0) return 0;
    let bias = locate(pc) - pc;
    // N is the sign of `n`, and Z is whether `z` is 0.
    let n = core.N ? -1 : 0;
    let z = core.Z ? 0 : 1;
    let c = core.C ? 1 : 0;
    let v = core.V ? 1 : 0;
    let cycles = 0;

    run: while (cycles < budget) {
      const op = halves[(pc + bias) >> 1];
      const low = op & 7;
      const mid = (op >> 3) & 7;
      const high = (op >> 8) & 7;
      const imm5 = (op >> 6) & 31;
      let a = 0;
      let b = 0;
      let target = low;
      let kind = 0;

      // Each case leaves through the label of the work that remains.
      next: {
        jump: {
          access: {
            add: {
              logic: switch (op >> 11) {
                case 0:
                  a = r[mid] << imm5;
                  if (imm5) c = (r[mid] >>> (32 - imm5)) & 1;
                  break;
                case 1:
                  a = imm5 ? r[mid] >>> imm5 : 0;
                  c = (r[mid] >>> (imm5 - 1)) & 1;
                  break;
                case 2:
                  a = r[mid] >> (imm5 || 31);
                  c = (r[mid] >>> (imm5 - 1)) & 1;
                  break;
                case 3:
                  a = r[mid];
                  c = (op >> 9) & 1;
                  b = (op & 0x400 ? imm5 & 7 : r[imm5 & 7]) ^ -c;
                  break add;
                case 4:
                  target = high;
                  a = op & 255;
                  break;
                case 5:
                case 6:
                case 7:
                  target = op & 0x1000 ? high : -1;
                  a = r[high];
                  c = (op >> 11) & 1;
                  b = (op & 255) ^ -c;
                  break add;
                case 8:
                  if (op & 0x400) {
                    target = low | ((op >> 4) & 8);
                    const source = (op >> 3) & 15;
                    if (source === 15) break run;
                    a = r[source];
                    if (high === 7) {
                      if (low || locate(a & ~1) < 0 || (source === 14 && op & 0x80)) break run;
                      if (op & 0x80) r[14] = (pc + 2) | 1;
                      break jump;
                    }
                    if (target === 15) {
                      if (high !== 6 || locate(a & ~1) < 0) break run;
                      break jump;
                    }
                    if (high === 5) {
                      b = ~a;
                      a = r[target];
                      c = 1;
                      target = -1;
                      break add;
                    }
                    if (high === 4) a = (a + r[target]) | 0;
                    r[target] = target === 13 ? a & ~3 : a;
                    break next;
                  }
                  a = r[low];
                  b = r[mid];
                  switch (imm5) {
                    case 0:
                      a &= b;
                      break logic;
                    case 1:
                      a ^= b;
                      break logic;
                    case 2:
                    case 3:
                    case 4:
                    case 7:
                      b &= 255;
                      if (b > 31) break run;
                      if (b === 0) break logic;
                      c = (a >>> (imm5 === 2 ? 32 - b : b - 1)) & 1;
                      if (imm5 === 2) a <<= b;
                      else a = imm5 === 4 ? a >> b : (a >>> b) | (imm5 === 7 ? a << (32 - b) : 0);
                      break logic;
                    case 5:
                      break add;
                    case 6:
                      b = ~b;
                      break add;
                    case 8:
                      n = z = a & b;
                      break next;
                    case 9:
                      a = 0;
                      b = ~b;
                      c = 1;
                      break add;
                    case 10:
                    case 11:
                      target = -1;
                      c = 11 - imm5;
                      b ^= -c;
                      break add;
                    case 12:
                      a |= b;
                      break logic;
                    case 13:
                      a = Math.imul(a, b);
                      break logic;
                    case 14:
                      a &= ~b;
                      break logic;
                    default:
                      a = ~b;
                      break logic;
                  }
                case 9:
                  target = high;
                  a = ((pc + 4) & ~3) + ((op & 255) << 2);
                  kind = LDR;
                  break access;
                case 10:
                case 11:
                  a = (r[mid] + r[imm5 & 7]) | 0;
                  kind = (op >> 9) & 7;
                  break access;
                case 12:
                case 13:
                  a = (r[mid] + (imm5 << 2)) | 0;
                  kind = op & 0x800 ? LDR : STR;
                  break access;
                case 14:
                case 15:
                  a = (r[mid] + imm5) | 0;
                  kind = op & 0x800 ? LDRB : STRB;
                  break access;
                case 16:
                case 17:
                  a = (r[mid] + (imm5 << 1)) | 0;
                  kind = op & 0x800 ? LDRH : STRH;
                  break access;
                case 18:
                case 19:
                  target = high;
                  a = (r[13] + ((op & 255) << 2)) | 0;
                  kind = op & 0x800 ? LDR : STR;
                  break access;
                case 20:
                case 21:
                  r[high] = (op & 0x800 ? r[13] : (pc + 4) & ~3) + ((op & 255) << 2);
                  break next;
                case 22:
                  if (high === 0) {
                    r[13] += op & 0x80 ? -((op & 127) << 2) : (op & 127) << 2;
                  } else if (high === 2) {
                    b = op & 0x40 ? 24 : 16;
                    r[low] = op & 0x80 ? (r[mid] << b) >>> b : (r[mid] << b) >> b;
                  } else if (high >> 1 === 2) {
                    // PUSH. Here and below, the margins keep all the words in one memory.
                    let at = locateRam(r[13] - 4) >> 2;
                    if (at < 0 || locateRam(r[13] - 36) < 0) break run;
                    const top = at;
                    if (op & 0x100) words[at--] = r[14];
                    for (let i = 7; i >= 0; i--) if ((op >> i) & 1) words[at--] = r[i];
                    r[13] -= (top - at) << 2;
                    cycles += top - at - (high & 1);
                  } else break run;
                  break next;
                case 23: {
                  // POP
                  let at = locateRam(r[13]) >> 2;
                  if (high >> 1 !== 2 || at < 0 || locateRam(r[13] + 32) < 0) break run;
                  for (let list = op & 255; list; list &= list - 1) b++;
                  a = words[at + b];
                  if (op & 0x100 && locate(a & ~1) < 0) break run;
                  for (let i = 0; i < 8; i++) if ((op >> i) & 1) r[i] = words[at++];
                  r[13] += (b + (high & 1)) << 2;
                  cycles += b + (high & 1);
                  if (op & 0x100) break jump;
                  break next;
                }
                case 24:
                case 25: {
                  // STM and LDM
                  a = r[high];
                  let at = (op & 0x800 ? locate(a) : locateRam(a)) >> 2;
                  if (at < 0 || a & 3 || locate(a + 28) < 0) break run;
                  for (let i = 0; i < 8; i++) {
                    if (!((op >> i) & 1)) continue;
                    if (op & 0x800) r[i] = words[at++];
                    else words[at++] = r[i];
                    b++;
                  }
                  if (!((op >> high) & 1)) r[high] = a + (b << 2);
                  cycles += b;
                  break next;
                }
                case 26:
                case 27: {
                  const condition = (op >> 9) & 7;
                  let holds: boolean;
                  if (condition === 0) holds = z === 0;
                  else if (condition === 1) holds = c === 1;
                  else if (condition === 2) holds = n < 0;
                  else if (condition === 3) holds = v === 1;
                  else if (condition === 4) holds = c === 1 && z !== 0;
                  else if (condition === 7) break run;
                  else holds = n >>> 31 === v && (condition === 5 || z !== 0);
                  if (holds === ((op & 0x100) === 0)) {
                    pc += ((op << 24) >> 23) + 2;
                    cycles++;
                  }
                  break next;
                }
                case 28:
                  pc += ((op << 21) >> 20) + 2;
                  cycles++;
                  break next;
                case 30:
                  // BL, within 4 MiB
                  b = halves[((pc + bias) >> 1) + 1];
                  a = (pc + 4 + ((op << 21) >> 9) + ((b & 0x7ff) << 1)) | 0;
                  if (b >> 11 !== 31 || locate(a) < 0) break run;
                  r[14] = (pc + 4) | 1;
                  cycles++;
                  break jump;
                default:
                  break run;
              }
              r[target] = n = z = a | 0;
              break next;
            }
            n = z = (a + b + c) | 0;
            c = ((a & b) | ((a | b) & ~n)) >>> 31;
            v = ((a ^ n) & (b ^ n)) >>> 31;
            if (target >= 0) r[target] = n;
            break next;
          }
          const at = kind <= STRB ? locateRam(a) : locate(a);
          if (at < 0) break run;
          if (kind === LDR || kind === STR) {
            if (at & 3) throw new Error(unaligned(a, pc));
            if (kind === LDR) r[target] = words[at >> 2];
            else words[at >> 2] = r[target];
          } else if (kind === LDRB) r[target] = bytes[at];
          else if (kind === STRB) bytes[at] = r[target];
          else if (kind === LDRSB) r[target] = (bytes[at] << 24) >> 24;
          else if (at & 1) throw new Error(unaligned(a, pc));
          else if (kind === STRH) halves[at >> 1] = r[target];
          else r[target] = kind === LDRSH ? (halves[at >> 1] << 16) >> 16 : halves[at >> 1];
          cycles++;
          break next;
        }
        pc = a & ~1;
        bias = locate(pc) - pc;
        cycles += 2;
        if (watched[watchIndex(pc)]) break run;
        continue run;
      }
      pc += 2;
      cycles++;
    }

    r[15] = pc;
    core.N = n < 0;
    core.Z = z === 0;
    core.C = c === 1;
    core.V = v === 1;
    return cycles;
  }
}

function unaligned(address: number, pc: number): string {
  return `unaligned access to 0x${address.toString(16)} at 0x${pc.toString(16)}`;
}
