// Appends go into the rest of a file's last block if that reads as erased. Data of FFh reads so too.
import { expect, test } from "vitest";
import { type Directory, mount } from "../../../src/files/index.js";
import { expectOneOf } from "../support/model.js";
import { bytes, failure, newVolume, SMALL, treeOf } from "../support/volumes.js";
import { failingAfter } from "../support/watched-flash.js";

const START = bytes(128);
const REST = Buffer.alloc(SMALL.blockLength - START.length, 0xff);
const FULL = Buffer.concat([START, REST]);

function withLog(writeAlign = 1) {
  const { flash, files } = newVolume({ ...SMALL, writeAlign });
  files.writeFile("log", START);
  files.writeFile("doomed", bytes(1));
  const failing = failingAfter(flash);
  const failElsewhere = (files: Directory, size: number) => {
    failing.changesLeft = 1;
    expect(failure(() => files.writeFile("doomed", bytes(size)))).toBe("ETIMEDOUT");
    files.delete("doomed");
  };
  const logs = mount(failing.flash);
  return { flash, files: logs, log: logs.openFile({ path: "log", mode: "a" }), failElsewhere };
}

test("what a truncation has cut off is not written over before the flush", () => {
  const { flash, files } = newVolume(SMALL);
  files.writeFile("log", FULL);
  const file = files.openFile({ path: "log", mode: "r+" });
  file.setSize(START.length);
  file.write(bytes(200, 2), START.length);
  expectOneOf(mount(flash), treeOf({ log: FULL }));
});

test("recovery from another file's failure spares an unflushed append", () => {
  const { flash, files, log, failElsewhere } = withLog();
  log.write(REST);
  failElsewhere(files, 200);
  log.close();
  expectOneOf(mount(flash), treeOf({ log: FULL }));
});

test("another mount neither spoils an unflushed append nor appends over it", () => {
  const { flash, files, log } = withLog();
  files.delete("doomed");
  log.write(REST);
  mount(flash).openFile({ path: "log", mode: "a" }).write(bytes(200, 2));
  log.close();
  expectOneOf(mount(flash), treeOf({ log: FULL }));
});

test("a handle does not go on in a block that recovery has spoilt since its last flush", () => {
  const { flash, files, log, failElsewhere } = withLog(4);
  log.write(START);
  log.flush();
  failElsewhere(files, 2);
  log.write(bytes(600));
  log.close();
  expect(flash.violations).toEqual([]);
  expectOneOf(mount(flash), treeOf({ log: Buffer.concat([START, START, bytes(600)]) }));
});

test("an append that is cut in a block which the same handle began and flushed is not written over", () => {
  const { flash, files } = newVolume(SMALL);
  const log = files.openFile({ path: "log", mode: "a" });
  log.write(START);
  log.flush();
  const tail = Buffer.from(flash.cells.peek()).indexOf(START) + START.length;
  log.write(REST.subarray(0, 128));
  const rebooted = flash.clone();
  mount(rebooted).appendFile("log", Buffer.of(3));
  expect(rebooted.cells.peek(tail, 1)[0]).toBe(0xff);
  expectOneOf(mount(rebooted), treeOf({ log: Buffer.concat([START, Buffer.of(3)]) }));
});
