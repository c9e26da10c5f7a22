// The filesystem's rows. files_reference.c runs the same workloads on the reference.
import { SpiNor } from "spi-nor";
import { type Directory, format, mount } from "spi-nor/files";
import { partition } from "spi-nor/storage";
import { check, chip, heapInUse, measure, openBus, report, wants } from "./frame.js";

const KIB = 1024;
const MIB = 1024 * KIB;

type Flash = Parameters<typeof mount>[0];

/** Visits 0 to `count - 1` in an order that depends on `step`, a prime. */
const nameOf = (turn: number, step: number, count: number): string => `many/file${10_000 + ((turn * step) % count)}`;

const pattern = (length: number): Uint8Array => new Uint8Array(length).map((_, index) => index * 7 + 1);

/** A new volume. Its free blocks hold old data, so that no erase can be left out. */
function newVolume(flash: Flash): Directory {
  chip.scribble(0, 8 * MIB);
  format(flash);
  return mount(flash);
}

function checkVolume(flash: Flash, path: string, size: number): void {
  const files = mount(flash);
  check(files.check().problems.length === 0 && files.status(path).size === size, `${path} is not as it was written`);
}

function checkContents(files: Directory, path: string, data: Uint8Array): void {
  check(`${new Uint8Array(files.readFile(path))}` === `${data}`, `${path} read back wrong`);
}

function append(flash: Flash): void {
  const file = newVolume(flash).openFile({ path: "log", mode: "w" });
  const line = pattern(32);
  const erases = chip.erases();
  const ms = measure("files.append", () => {
    for (let turn = 0; turn < 2000; turn++) {
      file.write(line, turn * 32);
      file.flush();
    }
  });
  report("files.append", ms / 2000);
  report("files.append.erases", (chip.erases() - erases) / 2000);
  file.close();
  checkVolume(flash, "log", 64_000);
}

/** A logger that sleeps between lines, and so mounts for each. */
function wake(flash: Flash): void {
  const line = pattern(32);
  newVolume(flash).writeFile("log", pattern(8 * KIB));
  const erases = chip.erases();
  const ms = measure("files.wake", () => {
    for (let turn = 0; turn < 300; turn++) mount(flash).appendFile("log", line);
  });
  report("files.wake", ms / 300);
  report("files.wake.erases", (chip.erases() - erases) / 300);
  checkVolume(flash, "log", 8 * KIB + 300 * 32);
}

function rewrite(flash: Flash): void {
  const files = newVolume(flash);
  const settings = pattern(200);
  const ms = measure("files.rewrite", () => {
    for (let turn = 0; turn < 1000; turn++) {
      settings[0] = turn;
      const file = files.openFile({ path: "settings", mode: "w" });
      file.write(settings, 0);
      file.close();
    }
  });
  report("files.rewrite", ms / 1000);
  checkVolume(flash, "settings", 200);
}

function writeLarge(files: Directory, path: string, piece: Uint8Array): void {
  const file = files.openFile({ path, mode: "w" });
  for (let at = 0, step = piece.length; at < MIB; at += step) file.write(piece, at);
  file.close();
}

function stream(flash: Flash): void {
  const files = newVolume(flash);
  const piece = pattern(KIB);
  report(
    "files.write",
    measure("files.write", () => writeLarge(files, "large", piece)),
  );
  const buffer = new Uint8Array(KIB);
  const ms = measure("files.read", () => {
    const file = files.openFile({ path: "large" });
    for (let at = 0; at < MIB; at += KIB) file.read(buffer, at);
    file.close();
  });
  report("files.read", ms);
  check(`${buffer}` === `${piece}`, "the large file read back wrong");
  checkVolume(flash, "large", MIB);
}

/** Makes and then reads `count` small files, and returns the milliseconds that each of the two took in all. */
function many(files: Directory, count: number, rows: readonly [string, string]): [number, number] {
  const data = pattern(100);
  const buffer = new Uint8Array(100);
  let total = 0;
  files.createDirectory("many");
  const created = measure(rows[0], () => {
    for (let turn = 0; turn < count; turn++) {
      const file = files.openFile({ path: nameOf(turn, 7919, count), mode: "w" });
      file.write(data, 0);
      file.close();
    }
  });
  const opened = measure(rows[1], () => {
    for (let turn = 0; turn < count; turn++) {
      const file = files.openFile({ path: nameOf(turn, 7907, count) });
      total += file.read(buffer, 0);
      file.close();
    }
  });
  check(total === 100 * count && `${buffer}` === `${data}`, "the small files read back wrong");
  return [created, opened];
}

function mountAndWrite(flash: Flash, row: string): void {
  const data = pattern(KIB);
  const ms = measure(row, () => {
    const file = mount(flash).openFile({ path: "first", mode: "w" });
    file.write(data, 0);
    file.close();
  });
  report(row, ms);
  checkVolume(flash, "first", KIB);
}

function directory(flash: Flash): void {
  const files = newVolume(flash);
  const [created, opened] = many(files, 300, ["files.create", "files.open"]);
  report("files.create", created / 300);
  report("files.open", opened / 300);
  if (!wants("files.mount")) return;
  for (let index = 0; index < 5; index++) writeLarge(files, `large${index}`, pattern(4 * KIB));
  mountAndWrite(flash, "files.mount");
}

/** Milliseconds in all, and the bytes of heap that the mounted volume then holds. */
function scale(flash: Flash): void {
  for (const count of [300, 3000]) {
    const row = (what: string): string => `files.scale.${what}.${count}`;
    const before = heapInUse();
    const files = newVolume(flash);
    const [created, opened] = many(files, count, [row("create"), row("open")]);
    report(row("create"), created);
    report(row("open"), opened);
    report(row("ram"), heapInUse() - before);
    files.close();
    mountAndWrite(flash, row("mount"));
  }
}

/** One folder takes every write, so that its blocks wear and it has to move, after about 8,000 writes. */
function worst(flash: Flash): void {
  let files = newVolume(flash);
  for (let day = 100; day < 465; day++) files.createDirectory(`day${day}`);
  const state = pattern(200);
  const write = (): void => files.writeFile("day282/state", state);
  let slowest = 0;
  chip.markWear();
  for (let turn = 0; turn < 10_000; turn++) {
    state[0] = turn;
    state[1] = turn >> 8;
    slowest = Math.max(slowest, measure("files.worst", write));
  }
  // A folder that stays where it is wears only its own two blocks.
  check(chip.sectorsErased(10) > 2, "the folder never moved for wear");
  files.close();
  files = mount(flash);
  for (let day = 100; day < 465; day++) {
    check(`${[...files.scan(`day${day}`)]}` === (day === 282 ? "state" : ""), `day${day} is not as it was written`);
  }
  checkContents(files, "day282/state", state);
  report("files.worst", slowest);
}

function refusesToFormat(flash: Flash): boolean {
  try {
    mount(flash, { formatIfBlank: true });
    return false;
  } catch {
    return chip.isBlank(0, 8 * KIB);
  }
}

function blank(nor: SpiNor): void {
  chip.wipe();
  const flash = partition(nor, { files: 4 * MIB }).open({ path: "files" });
  let files!: Directory;
  const ms = measure("files.blank", () => (files = mount(flash, { formatIfBlank: true })));
  const data = pattern(KIB);
  files.writeFile("first", data);
  files.close();
  checkVolume(flash, "first", KIB);
  checkContents(mount(flash), "first", data);
  // The figure counts only if the mount looks at all of the partition.
  chip.wipe();
  chip.scribble(4 * MIB - 16, 16);
  check(refusesToFormat(flash), "a partition that was not blank was formatted");
  report("files.blank", ms);
}

export function files(): void {
  if (!wants("files")) return;
  const bus = openBus(1);
  const nor = new SpiNor({ bus });
  const flash = partition(nor, { files: "rest" }).open({ path: "files" });
  if (wants("files.append")) append(flash);
  if (wants("files.wake")) wake(flash);
  if (wants("files.rewrite")) rewrite(flash);
  if (wants("files.write", "files.read")) stream(flash);
  if (wants("files.create", "files.open", "files.mount")) directory(flash);
  if (wants("files.scale")) scale(flash);
  if (wants("files.worst")) worst(flash);
  flash.close();
  if (wants("files.blank")) blank(nor);
  nor.close();
  bus.close();
  // Only the firmware of manifest-reference.json has it.
  (globalThis as { measureReference?: () => void }).measureReference?.();
}
