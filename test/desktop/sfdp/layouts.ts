// How programs print a buffer. Each entry follows the format of the program that it names, and is only test data:
// the code under test knows none of them.
import { inspect } from "node:util";
import { rowsOf, spaced, xxd } from "../forms.js";

export type Layout = (bytes: Buffer) => string;

const hex = (value: number, digits = 2) => value.toString(16).padStart(digits, "0");
const HEX = (value: number, digits = 2) => hex(value, digits).toUpperCase();
const pad = (value: number, digits: number, fill = "0") => String(value).padStart(digits, fill);
const chars = (row: Buffer) => row.toString("latin1").replace(/[^ -~]/g, ".");
const each = (row: Buffer, spell: (byte: number, at: number) => string | number, gap = " ") =>
  [...row].map(spell).join(gap);
const words = (row: Buffer) => rowsOf(row, 4).map((word) => word.readUInt32LE());
const halves = (row: Buffer) => `${spaced(row.subarray(0, 8))}  ${spaced(row.subarray(8))}`.padEnd(48);
const ox = (byte: number) => `0x${hex(byte)}`;
const escaped = (byte: number) =>
  byte > 47 && byte < 91 ? String.fromCharCode(byte) : `\\${byte.toString(8).padStart(3, "0")}`;
const OX = (byte: number) => `0x${HEX(byte)}`;

const rows =
  (width: number, print: (row: Buffer, at: number) => string, before = "", after = ""): Layout =>
  (bytes) =>
    before +
    rowsOf(bytes, width)
      .map((row, index) => `${print(row, index * width)}\n`)
      .join("") +
    after;
const singly = (print: (byte: number, at: number) => string, before = "", after = "") =>
  rows(1, ([byte], at) => print(byte, at), before, after);
const wordly = (print: (word: number, index: number) => string, before = "") =>
  rows(4, (row, at) => print(row.readUInt32LE(), at / 4), before);

/** Milliseconds that pass unevenly, and a clock that passes 53 seconds, which looks like the signature's first byte. */
const ms = (at: number) => 290 + 7 * at + ((at * at) % 5);
const clock = (at: number) => new Date(50_572_600 + ms(at)).toISOString().slice(11, 23);
const stamped =
  (stamp: (line: number) => string, layout: Layout): Layout =>
  (bytes) =>
    layout(bytes)
      .split("\n")
      .map((line, index) => line && stamp(index) + line)
      .join("\n");
const interleaved =
  (layout: Layout, every: number, ...others: string[]): Layout =>
  (bytes) =>
    layout(bytes)
      .split("\n")
      .flatMap((line, index) => (index % every === 1 ? [line, others[index % others.length]] : [line]))
      .join("\n");
const folded = (text: string, width: number) => text.replace(new RegExp(`.{${width}}(?=.)`, "g"), "$&\n");

const ESCAPES: Record<number, string> = { 9: "\\t", 10: "\\n", 13: "\\r", 39: "\\'", 92: "\\\\" };
const python = (row: Buffer) =>
  `b'${each(row, (byte) => ESCAPES[byte] ?? (byte > 31 && byte < 127 ? String.fromCharCode(byte) : `\\x${hex(byte)}`), "")}'`;

const BOOT =
  "ets Jul 29 2019 12:21:46\n\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\nload:0x3fff0030,len:1184\n";
const ide = (line: number) => `${clock(line)} -> `;
const plainRows = rows(16, (row) => spaced(row));
const espHex = rows(16, (row, at) => `I (${300 + (10 * at) / 16}) flash: ${spaced(row)} `);
const println = singly((byte) => `${HEX(byte, 1)}\r`, "SFDP:\r\n", "Done\r\n");

export const LAYOUTS: Record<string, Layout> = {
  "Moddable: trace of an array": (bytes) => `${[...bytes]}\n`,
  "Moddable: toHex() after a label": (bytes) => `instruments key: Chunk used\nsfdp ${bytes.toString("hex")}\n`,
  "Moddable: xsbug's protocol": rows(16, (row) => `<xsbug><log>${spaced(row)}&#10;</log></xsbug>`),
  "Moddable: toString(16) joined": (bytes) => `SFDP (${bytes.length} bytes): ${each(bytes, (byte) => hex(byte, 1))}\n`,
  "Node: a Uint8Array": (bytes) => inspect(new Uint8Array(bytes), { maxArrayLength: null, colors: true }),
  "Node: an ArrayBuffer": (bytes) => inspect(new Uint8Array(bytes).buffer, { maxArrayLength: null }),
  "Node: a Buffer": (bytes) => `> sfdp\n<Buffer ${spaced(bytes)}>\n> `,
  "Node: JSON of a Uint8Array": (bytes) => JSON.stringify(new Uint8Array(bytes)),
  "Node: indented JSON of a Uint8Array": (bytes) => JSON.stringify(new Uint8Array(bytes), undefined, 2),
  "Node: JSON of a Buffer": (bytes) => JSON.stringify(bytes),
  "JSON with a hexadecimal string": (bytes) => JSON.stringify({ id: "ef4016", up: 53, sfdp: bytes.toString("hex") }),
  "a browser's console": (bytes) =>
    `main.js:53 Uint8Array(${bytes.length}) [${each(bytes, Number, ", ")}, buffer: ArrayBuffer]`,
  "Arduino: unpadded rows": rows(16, (row) => `${each(row, (byte) => HEX(byte, 1))} `, "JEDEC ID: EF 40 16\n"),
  "Arduino: println(x, HEX)": println,
  "Arduino: println(x)": singly((byte) => `${byte}\r`),
  "Arduino: println(x, BIN)": singly((byte) => byte.toString(2)),
  "Arduino: decimal with tabs": rows(8, (row) => each(row, Number, "\t")),
  "Arduino: address and value": singly((byte, at) => `${HEX(at, 1)}: ${HEX(byte, 1)}`),
  "Arduino: decimal address and value": singly((byte, at) => `${at}\t${byte}`),
  "Arduino: SFDP[12] = 0x..": singly((byte, at) => `SFDP[${at}] = 0x${HEX(byte, 1)}`),
  "Arduino: a byte in three radixes": singly((byte, at) => `Addr ${OX(at)}: ${OX(byte)} ${byte} ${byte.toString(2)}`),
  "Arduino: timestamps": stamped(ide, plainRows),
  "Arduino: timestamps on single bytes": stamped(ide, println),
  "Arduino: timestamps, and a label on the first row": stamped(ide, (bytes) => `SFDP: ${plainRows(bytes)}`),
  "Arduino: unpadded addresses and bytes": rows(
    8,
    (row, at) => `0x${HEX(at, 1)}\t${each(row, (byte) => `0x${HEX(byte, 1)}`, ", ")}`,
  ),
  "Arduino: an address that looks like a byte": rows(16, (row, at) => `${HEX(at)} ${each(row, (byte) => HEX(byte))}`),
  "a ruler above the rows": rows(
    16,
    (row, at) => `${HEX(at)} | ${spaced(row)}`,
    `     ${each(Buffer.alloc(16), (_, at) => HEX(at))}\n${"-".repeat(52)}\n`,
  ),
  "PlatformIO: the time filter": stamped((line) => `${clock(line)} > `, xxd),
  "ESP-IDF: ESP_LOG_BUFFER_HEX": (bytes) => BOOT + espHex(bytes),
  "ESP-IDF: ESP_LOG_BUFFER_HEXDUMP in colour": rows(
    16,
    (row, at) => `\x1b[0;32mI (${ms(at)}) app: 0x${hex(0x3ffb4a14 + at)}   ${halves(row)}  |${chars(row)}|\x1b[0m`,
    BOOT,
  ),
  "ESP-IDF: other tasks in between": interleaved(
    espHex,
    3,
    "I (412) wifi: mode : sta (24:0a:c4:53:46:01)",
    "W (500) flash: 16 bytes read",
  ),
  "ESP-IDF: twice across a reboot": (bytes) => BOOT + espHex(bytes) + BOOT + espHex(bytes),
  "ESP-IDF: a reboot in the first print": (bytes) => BOOT + espHex(bytes.subarray(0, 64)) + BOOT + espHex(bytes),
  "Arduino for ESP32: log_buf": rows(16, (row, at) => `/* 0x${HEX(at, 4)} */ ${each(row, ox, ", ")}, // ${chars(row)}`),
  "ESPHome: dotted bytes": (bytes) =>
    `[14:02:53][D][flash:053]: SFDP: ${each(bytes, (byte) => HEX(byte), ".")} (${bytes.length})\n`,
  "MicroPython: bytes": (bytes) => `>>> flash.read_sfdp(0, ${bytes.length})\n${python(bytes)}\n>>> `,
  "MicroPython: a bytearray": (bytes) => `The chip's table: bytearray(${python(bytes)})\n`,
  "MicroPython: hexlify": (bytes) => `>>> binascii.hexlify(buf)\nb'${bytes.toString("hex")}'\n`,
  "MicroPython: hexlify with a separator": (bytes) => `b'${each(bytes, (byte) => hex(byte), ":")}'\n`,
  "CircuitPython: a list of hex()": (bytes) =>
    `code.py output:\n[${each(bytes, (byte) => `'0x${hex(byte, 1)}'`, ", ")}]\n\nCode done running.\n`,
  "Python: bytes row by row": rows(16, (row, at) => `${at} ${python(row)}`),
  "Python: a tuple": (bytes) => `(${each(bytes, Number, ", ")})\n`,
  "Python: logging": rows(
    16,
    (row, at) => `2025-03-04 ${clock(at).replace(".", ",")} - flash - DEBUG - ${row.toString("hex")}`,
  ),
  "Zephyr: LOG_HEXDUMP": rows(
    16,
    (row) => `${" ".repeat(30)}${halves(row)} |${chars(row.subarray(0, 8))} ${chars(row.subarray(8))}`,
    "[00:00:00.253,417] <inf> main: sfdp\n",
  ),
  "Zephyr: the shell": rows(
    16,
    (row, at) => `${HEX(at, 8)}: ${halves(row)} |${chars(row.subarray(0, 8))} ${chars(row.subarray(8))}|`,
    "uart:~$ sfdp 0 256\n",
    "uart:~$ ",
  ),
  "Rust: {:x?}": (bytes) => `[${each(bytes, (byte) => hex(byte, 1), ", ")}]\n`,
  "Rust: {:02X?}": (bytes) => `INFO - sfdp = [${each(bytes, (byte) => HEX(byte), ", ")}]\n`,
  "Rust: {:#x?} with timestamps": stamped(
    ide,
    singly((byte) => `    0x${hex(byte, 1)},`, "[\n", "]\n"),
  ),
  "Rust: defmt": rows(
    32,
    (row, at) =>
      `0.${pad(ms(at), 6)} INFO  sfdp [${each(row, (byte) => hex(byte), ", ")}]\n└─ app::main @ src/main.rs:53`,
  ),
  "Go: Println": (bytes) => `2025/03/04 14:02:53 [${each(bytes, Number)}]\n`,
  "Go: %#v": (bytes) => `[]byte{${each(bytes, (byte) => `0x${hex(byte, 1)}`, ", ")}}\n`,
  "TinyGo: println of index and byte": singly((byte, at) => `sfdp ${at} ${byte}`),
  "Mbed: trace of an array": rows(
    16,
    (row) => `[DBG ][SFDP]: ${each(row, (byte) => hex(byte), ":")}`,
    "[DBG ][SFDP]: Found Basic Param Table at Table: 1\n",
  ),
  "U-Boot: md.b": rows(
    16,
    (row, at) => `${hex(0x82000000 + at)}: ${spaced(row).padEnd(47)}    ${chars(row)}`,
    "=> md.b 82000000 100\n",
    "=> ",
  ),
  "U-Boot: md.l": rows(
    16,
    (row, at) =>
      `${hex(0x82000000 + at)}: ${words(row)
        .map((word) => hex(word, 8))
        .join(" ")}    ${chars(row)}`,
  ),
  "U-Boot: sspi": (bytes) => `=> sspi 0:0 2088 5a00000000\nFFFFFFFFFF${bytes.toString("hex").toUpperCase()}\n`,
  "Linux: print_hex_dump": rows(
    16,
    (row, at) =>
      `[    1.${pad(ms(at), 6)}] spi-nor spi0.0: sfdp: ${hex(at, 8)}: ${spaced(row).padEnd(47)}  ${chars(row)}`,
  ),
  "Linux: the journal": rows(32, (row) => `Mar 04 14:02:53 board kernel: sfdp ${spaced(row)}`),
  "Linux: spidev_test": rows(
    32,
    (row) => `RX | ${each(row, (byte) => HEX(byte))}${" __".repeat(32 - row.length)}  |${chars(row)}|`,
  ),
  "RT-Thread: ulog_hexdump": rows(
    16,
    (row, at) => `D/HEX sfdp: ${HEX(at, 4)}-${HEX(at + 15, 4)}: ${halves(row).toUpperCase()}    ${chars(row)}`,
  ),
  "NuttX: lib_dumpbuffer": rows(
    16,
    (row, at) => `${hex(at, 4)}  ${spaced(row).padEnd(47)} ${chars(row)}`,
    "sfdp (0x20001a40):\n",
  ),
  "SEGGER: RTT Viewer": rows(8, (row) => `00> <info> app:  ${each(row, (byte) => HEX(byte)).padEnd(23)}|${chars(row)}`),
  "SEGGER: J-Link's mem": rows(
    16,
    (row, at) => `${HEX(0x20000400 + at)} = ${halves(row).toUpperCase()}  ${chars(row)}`,
    "J-Link>mem 0x20000400 0x100\n",
  ),
  "OpenOCD: mdw": rows(
    32,
    (row, at) =>
      `0x${hex(0x20000400 + at)}: ${words(row)
        .map((word) => hex(word, 8))
        .join(" ")} `,
  ),
  "gdb: x/xb": rows(
    8,
    (row, at) => `0x${hex(0x20000400 + at)} <sfdp${at ? `+${at}` : ""}>:\t${each(row, ox, "\t")}`,
    "(gdb) x/256xb sfdp\n",
  ),
  "gdb: x/dw": rows(
    16,
    (row, at) =>
      `0x${hex(0x20000400 + at)}:\t${words(row)
        .map((word) => word | 0)
        .join("\t")}`,
  ),
  "gdb: p/x": (bytes) =>
    `$1 = {${each(bytes, (byte) => `0x${hex(byte, 1)}`, ", ").replace(/0xff(, 0xff){9,}/g, (run) => `0xff <repeats ${(run.length + 2) / 6} times>`)}}\n`,
  "Bus Pirate 5": (bytes) =>
    `SPI> [0x5a 0:4 r:256]\nCS Enabled\nTX: 0x5A 0 0 0 0\nRX: ${rows(8, (row) => `    ${each(row, OX)}`)(bytes).trimStart()}CS Disabled\n`,
  "Bus Pirate 3": singly((byte) => `READ: ${OX(byte)}`, "/CS ENABLED\nWRITE: 0x5A\nWRITE: 0x00\n", "/CS DISABLED\n"),
  Glasgow: (bytes) =>
    `I: g.applet.memory.25x: SFDP data\nT: g.applet.memory.25x: 25x: result=<${bytes.toString("hex")}>\n`,
  "sigrok: bytes": (bytes) =>
    singly((byte, at) => `${80 * at}-${80 * at + 79} spi-1: ${HEX(byte)}`)(
      Buffer.concat([Buffer.alloc(5, 0xff), bytes]),
    ),
  "sigrok: a transfer": (bytes) =>
    `spi-1: FF FF FF FF FF ${each(bytes, (byte) => HEX(byte))}\nspi-1: 5A 00 00 00${" 00".repeat(bytes.length + 1)}\n`,
  "Saleae Logic 1": singly(
    (byte, at) => `${(at * 8e-6).toFixed(9)},0,0x00,${OX(byte)}`,
    "Time [s],Packet ID,MOSI,MISO\n0.0,0,0x5A,0xFF\n",
  ),
  "Saleae Logic 2": singly(
    (byte, at) => `"SPI","result",${(at + 1) * 2 ** -22},8e-07,0xFF,${OX(byte)}`,
    'name,type,start_time,duration,"mosi","miso"\n',
  ),
  minicom: stamped((line) => `[2025-03-04 ${clock(line)}] `, plainRows),
  PuTTY: (bytes) =>
    `=~=~=~=~=~=~= PuTTY log 2025.03.04 14:02:53 =~=~=~=~=~=~=\n${rows(16, (row, at) => `${hex(at, 1)}: ${spaced(row)}\r`)(bytes)}`,
  "Tera Term": stamped(
    (line) => `[Tue Mar 04 ${clock(line)} 2025] `,
    rows(16, (row, at) => `${HEX(at, 4)}h: ${spaced(row, 4)}`),
  ),
  "screen, folded at 80 columns": (bytes) => folded(`SFDP: ${spaced(bytes)}\n`, 80),
  "decimal, folded at 80 columns": (bytes) => folded(`${[...bytes]}\n`, 80),
  "rows that a mail wrapped": rows(
    32,
    (row, at) => `sfdp ${hex(at, 4)}: ${spaced(row.subarray(0, 20))}\n${spaced(row.subarray(20))}`,
  ),
  "PowerShell: Format-Hex": rows(
    16,
    (row, at) =>
      `${HEX(at, 16)} ${each(row, (byte) => HEX(byte)).padEnd(47)} ${row.toString("latin1").replace(/[^ -~\xa1-\xff]/g, " ")}`,
    `          Offset Bytes${" ".repeat(43)}Ascii\n${" ".repeat(17)}${each(Buffer.alloc(16), (_, at) => HEX(at))}\n`,
  ),
  ".NET: BitConverter": (bytes) => `${each(bytes, (byte) => HEX(byte), "-")}\n`,
  "OpenSSL: BIO_dump": rows(16, (row, at) => `${hex(at, 4)} - ${halves(row).replace(/\b {2}\b/, "-")}  ${chars(row)}`),
  "DWORD 1: 0x...": wordly((word, index) => `DWORD ${index + 1}: 0x${HEX(word, 8)}`),
  "unpadded words": wordly((word, index) => `dw${index} = ${hex(word, 1)}`),
  "words at addresses": wordly((word, index) => `SFDP @${ox(4 * index)} -> 0x${hex(word, 8)}`),
  "Java: Arrays.toString": (bytes) => `[${new Int8Array(bytes).join(", ")}]\n`,
  "C: a signed char in %02x": rows(16, (row) => each(row, (byte) => hex(((byte << 24) >> 24) >>> 0))),
  "C: %#x": rows(8, (row) => each(row, (byte) => (byte ? `0x${hex(byte, 1)}` : 0))),
  "53h": rows(8, (row) => `  DB ${each(row, (byte) => `${HEX(byte, byte > 0x9f ? 3 : 2)}h`, ", ")}`),
  $53: rows(16, (row) => each(row, (byte) => `$${HEX(byte)}`, ",")),
  "\\x53": (bytes) => `${each(bytes, (byte) => `\\x${hex(byte)}`, "")}\n`,
  "a C string": rows(16, (row) => `  "${each(row, (byte) => `\\x${hex(byte)}`, "")}"`, "const char sfdp[] =\n", ";\n"),
  "[53][46]": (bytes) => each(bytes, (byte) => `[${HEX(byte)}]`, ""),
  "[0]=53 [1]=46": rows(8, (row, at) => each(row, (byte, index) => `[${at + index}]=${hex(byte)}`)),
  "0:53, 1:46": rows(8, (row, at) => each(row, (byte, index) => `${at + index}:${hex(byte)}`, ", ")),
  "C: 0x%2x": rows(16, (row) => each(row, (byte) => `0x${hex(byte, 1).padStart(2)}`)),
  "a debugger's list of variables": singly((byte, at) => `buf[${at}]\tuint8_t\t${byte} '${escaped(byte)}'`),
  "gdb: x/cb": rows(
    8,
    (row, at) => `${ox(0x20000400 + at)}:\t${each(row, (byte) => `${(byte << 24) >> 24} '${escaped(byte)}'`, "\t")}`,
  ),
  base64: (bytes) => folded(`${bytes.toString("base64")}\n`, 76),
  "base64 in JSON": (bytes) => JSON.stringify({ sfdp: bytes.toString("base64") }),
  "a dummy byte first": (bytes) => plainRows(Buffer.concat([Buffer.of(0xff), bytes])),
  "command bytes first, with addresses": (bytes) => xxd(Buffer.concat([Buffer.of(0x5a, 0, 0, 0, 0), bytes])),
  "a table in Markdown": singly((byte, at) => `| ${HEX(at)}h | ${HEX(byte)}h |`, "| Address | Data |\n|---|---|\n"),
  "Python: a dictionary": (bytes) => `{${each(bytes, (byte, at) => `${at}: ${byte}`, ", ")}}\n`,
  "MicroPython: b2a_base64": (bytes) => `b'${bytes.toString("base64")}\\n'\n`,
  "0x530x46": (bytes) => each(bytes, ox, ""),
  "numbered rows": rows(16, (row, at) => `Row ${at / 16}: ${spaced(row)}`),
  "a heartbeat among single bytes": interleaved(println, 50, "tick", "battery 3.91 V"),
};
