// Intel HEX: a record is a colon, then in hexadecimal a count, a 16-bit address, a type, the data and a checksum.
import { hex } from "../../../src/base/bytes.js";
import { coded } from "../../../src/base/errors.js";
import { MAX_SEGMENTS, ordered, type Segment } from "./segments.js";

const [DATA, END, SEGMENT_BASE, LINEAR_BASE] = [0, 1, 2, 4];
/** How much data each other type has. Types 3 and 5 say where a program starts, which is nothing that flash holds. */
const DATA_LENGTHS = [undefined, 0, 2, 4, 2, 4];
/** The bytes of a record that are not data. */
const FRAME = 5;

/** A line like a record, or anywhere one of the usual records. */
const LIKE_A_RECORD =
  /(?:^|[\r\n])[ \t>"']{0,64}:[\da-f]{6}0[0-5][\da-f]{2}|:(?:00000001ff|02000004[\da-f]{6}|10[\da-f]{4}00[\da-f]{34}|20[\da-f]{4}00[\da-f]{66})(?![\da-f])/i;

/** A record, or else a comment, or else the rest of a line with something else. */
const TOKEN = /:([\da-f]*)|(?:[#;]|\/\/)[^\r\n]*|[^\s>"'`][^\r\n]*/gi;

/** Whether `text` is Intel HEX, even if damaged. */
export function isIntelHex(text: string): boolean {
  return LIKE_A_RECORD.test(text);
}

function lineAt(text: string, index: number): number {
  let line = 1;
  for (const end = /\r{0,2}\n|\r/g; end.test(text) && end.lastIndex <= index;) line++;
  return line;
}

/**
 * The bytes in Intel HEX, in order of address. Blank space, quoting and comments may lie between the records, and
 * remarks before and after them.
 * Throws `EINVAL` and names the line if it is damaged, and `ETRUNCATED` if it lacks its end.
 */
export function decodeIntelHex(text: string): Segment[] {
  const data = Buffer.allocUnsafe(text.length >> 1);
  const record = Buffer.alloc(FRAME + 256);
  const runs: { address: number; start: number; end: number }[] = [];
  let [base, begun, ended] = [0, false, false];
  for (const { 0: found, 1: digits, index } of text.matchAll(TOKEN)) {
    const damaged = (why: string): Error => coded("EINVAL", `line ${lineAt(text, index)} of the Intel HEX ${why}`);
    if (digits === undefined) {
      // A record whose colon is damaged must not pass for a comment, or its bytes would be lost.
      const isComment = /^(?:[#;]|\/\/)/.test(found) && !/^.{1,2}[\da-f]{10}|:[\da-f]{10}/i.test(found);
      if (isComment || ((ended || !begun) && !/[\da-f]{10}/i.test(found))) continue;
      throw damaged("is neither a record nor a comment");
    }
    if (ended) throw damaged("comes after its end record; merge files with a tool such as srec_cat or mergehex");
    begun = true;
    const length = record.write(digits, "hex");
    const [count, , , type] = record;
    if (digits.length !== 2 * (FRAME + count)) {
      if (text.slice(index + found.length).trim() === "" && digits.length < 2 * (FRAME + count)) break;
      throw damaged("is damaged: its length is wrong");
    }
    let sum = 0;
    for (let at = 0; at < length; at++) sum += record[at];
    if (sum % 256 !== 0) throw damaged("is damaged: its checksum is wrong");
    if (type >= DATA_LENGTHS.length) throw damaged(`has the unknown type ${hex(type)}`);
    if (type !== DATA && count !== DATA_LENGTHS[type]) throw damaged("is damaged: its length is wrong for its type");
    if (type === END) ended = true;
    else if (type === SEGMENT_BASE) base = record.readUInt16BE(4) * 16;
    else if (type === LINEAR_BASE) base = record.readUInt16BE(4) * 65536;
    else if (type === DATA && count > 0) {
      const address = base + record.readUInt16BE(1);
      let run = runs.at(-1);
      if (!run || run.address + run.end - run.start !== address) {
        run = { address, start: run?.end ?? 0, end: run?.end ?? 0 };
        if (runs.push(run) > MAX_SEGMENTS)
          throw coded("EFBIG", `the Intel HEX has over ${MAX_SEGMENTS} separate pieces`);
      }
      run.end += record.copy(data, run.end, 4, 4 + count);
    }
  }
  if (!ended) throw coded("ETRUNCATED", "the Intel HEX is cut short: it has no end record");
  if (runs.length === 0) throw coded("EINVAL", "the Intel HEX holds no data");
  return ordered(runs.map(({ address, start, end }) => ({ address, bytes: data.subarray(start, end) })));
}
